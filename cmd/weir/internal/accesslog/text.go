package accesslog

import (
	"errors"
	"net/netip"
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
	host, peer, user, found := splitCaller(head[:open])
	if !found {
		return errFormat
	}
	if e.Time, err = p.times.parse(head[open+2:]); err != nil {
		return err
	}
	if err = e.addRequestLine(unescape(request)); err != nil {
		return err
	}
	e.add("host", host)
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

// splitCaller reads what precedes the common format's time. It finds the peer by the
// ident after it, since a collector's prefix or a chain of addresses may come first.
func splitCaller(text string) (host, peer, user string, found bool) {
	const noIdent = " - "
	var before string
	// The first address wins, so a user's name cannot pose as one.
	for from := 0; !isAddress(peer); {
		i := strings.Index(text[from:], noIdent)
		if i < 0 {
			break
		}
		end := from + i
		start := strings.LastIndexAny(text[:end], " ,") + 1
		before, peer, user, found = text[:start], text[start:end], text[end+len(noIdent):], true
		from = end + len(" -")
	}
	if !found {
		peer, user, _ = strings.Cut(text, " ")
		_, user, found = strings.Cut(user, " ")
		return "", peer, user, found && isAddress(peer)
	}
	before = strings.TrimSuffix(before, " ")
	if vhost := before[strings.LastIndexByte(before, ' ')+1:]; isVirtualHost(vhost) {
		host, _, _ = strings.Cut(vhost, ":")
	}
	return host, peer, user, true
}

func isAddress(text string) bool {
	if text == "" {
		return false
	}
	if _, err := netip.ParseAddr(text); err == nil {
		return true
	}
	_, err := netip.ParseAddrPort(text)
	return err == nil
}

// isVirtualHost tells Apache's name:port, or a dotted name, from the last word of a prefix.
func isVirtualHost(word string) bool {
	name, port, hasPort := strings.Cut(word, ":")
	if hasPort {
		_, err := strconv.ParseUint(port, 10, 16)
		return err == nil
	}
	return strings.Contains(name, ".") && !strings.ContainsAny(name, ",[]/")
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
