package accesslog

import (
	"errors"
	"strconv"
	"strings"
)

var errFormat = errors.New("not in common, combined, Envoy or JSON format")

// parseCommon reads `[vhost] peer ident user [time] "request" status size`, followed in
// the combined format by a referer and a user agent, and in nginx's by X-Forwarded-For.
func (p *parser) parseCommon(line string, e *Entry) (err error) {
	head, rest, _ := strings.Cut(line, `] "`)
	open := strings.LastIndex(head, " [")
	request, rest, closed := cutQuoted(rest)
	if open < 0 || !closed {
		return errFormat
	}
	if e.Time, err = p.times.parse(head[open+2:]); err != nil {
		return err
	}
	if err = e.addRequestLine(unescape(request)); err != nil {
		return err
	}
	peer, who, _ := strings.Cut(head[:open], " ")
	ident, user, _ := strings.Cut(who, " ")
	if ident != "-" && strings.HasPrefix(user, "- ") { // Apache's vhost_combined
		host, _, _ := strings.Cut(peer, ":")
		e.add("host", host)
		peer, user = ident, user[len("- "):]
	}
	if user != `""` {
		e.add("consumer", unescape(user))
	}
	for _, name := range [...]string{referer, userAgent, forwardedFor} {
		// Traefik and ingress-nginx go on with unquoted fields, and then with other things.
		before, quoted, found := strings.Cut(rest, `"`)
		if !found || name != referer && before != " " {
			break
		}
		var value string
		value, rest, _ = cutQuoted(quoted)
		e.add(name, unescape(value))
	}
	e.addPeer(peer)
	return nil
}

// parseEnvoy reads Envoy's default format and Istio's. In both, the last quoted fields are
// X-Forwarded-For, the user agent, the request ID, the authority and the upstream host.
func (p *parser) parseEnvoy(line string, e *Entry) (err error) {
	stamp, rest, _ := strings.Cut(line[1:], `] "`)
	request, rest, closed := cutQuoted(rest)
	if !closed {
		return errFormat
	}
	if e.Time, err = p.times.parse(stamp); err != nil {
		return err
	}
	if err = e.addRequestLine(request); err != nil {
		return err
	}
	// They are read from the end, since Envoy does not escape what a user agent holds.
	end := strings.LastIndexByte(rest, '"')
	quoted, tail := rest[:max(end, 0)], rest[end+1:]
	for _, name := range [...]string{"", "host", requestID} {
		i := strings.LastIndex(quoted, `" "`)
		if i < 0 {
			return errEnvoyFields
		}
		if name != "" {
			e.add(name, quoted[i+len(`" "`):])
		}
		quoted = quoted[:i]
	}
	chain, agent, found := strings.Cut(quoted, `" "`)
	if !found {
		return errEnvoyFields
	}
	e.add(forwardedFor, chain[strings.LastIndexByte(chain, '"')+1:])
	e.add(userAgent, agent)

	const istioPeer = 3 // after the cluster and two local addresses
	var peer string
	if fields := strings.Fields(tail); len(fields) > istioPeer {
		peer = fields[istioPeer]
	}
	e.addPeer(peer)
	return nil
}

var errEnvoyFields = errors.New("it lacks the five quoted fields that end Envoy's default format")

// cutQuoted splits text at the first quote that is not escaped and that ends a field.
func cutQuoted(text string) (value, rest string, closed bool) {
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"' && (i+1 == len(text) || text[i+1] == ' '):
			return text[:i], text[i+1:], true
		}
	}
	return "", "", false
}

// unescape undoes the \xHH, \" and \\ that Apache and nginx write.
func unescape(text string) string {
	if !strings.Contains(text, `\`) {
		return text
	}
	plain := make([]byte, 0, len(text))
	for text != "" {
		c, rest := text[0], text[1:]
		if c == '\\' {
			if r, wide, tail, err := strconv.UnquoteChar(text, '"'); err == nil && !wide {
				c, rest = byte(r), tail //nolint:gosec // It is one byte unless wide.
			}
		}
		plain, text = append(plain, c), rest
	}
	return string(plain)
}
