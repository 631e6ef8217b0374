package draft

import (
	"cmp"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/diag"
)

var (
	// An address with anything more than a host and a port might hold a password.
	plainAddress = regexp.MustCompile(`^([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?$`)
	plainWord    = regexp.MustCompile(`^[\w:/.,-]+$`)
)

// A Redis is a server's settings, without its secrets.
type Redis struct {
	TLS bool
	DB  int64

	hosts   []string
	options url.Values
}

// AddHost keeps only the host and port of an address or a URL.
func (r *Redis) AddHost(address string, at diag.Position, problems *diag.List) {
	rest, secure := strings.CutPrefix(strings.TrimSpace(address), "rediss://")
	rest = strings.TrimPrefix(rest, "redis://")
	host := rest[strings.LastIndexByte(rest, '@')+1:]
	switch {
	case !plainAddress.MatchString(host):
		host = "HOST"
		problems.Warnf(at, "this Redis address is not HOST:PORT; complete the URL yourself")
	case host != rest:
		problems.Warnf(at, "the login in this Redis address is not copied; add it to the URL")
	}
	r.TLS, r.hosts = r.TLS || secure, append(r.hosts, host)
}

// Set gives an option a value, unless that is empty or 0.
func (r *Redis) Set(option, value string) {
	if r.options == nil {
		r.options = url.Values{}
	}
	if value != "" && value != "0" {
		r.options.Set(option, value)
	}
}

// Argument returns the URL as one word of a shell command, which people will paste.
func (r *Redis) Argument() string {
	text := "redis://"
	if r.TLS {
		text = "rediss://"
	}
	text += cmp.Or(strings.Join(r.hosts, ","), "127.0.0.1:6379")
	if r.DB > 0 {
		text += "/" + strconv.FormatInt(r.DB, 10)
	}
	if len(r.options) > 0 {
		text += "?" + strings.ReplaceAll(r.options.Encode(), "%2F", "/")
	}
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + text + "'" // No part can hold a quote.
}
