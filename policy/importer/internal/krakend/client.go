package krakend

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// perClient gives a limit a bucket for each client, and reports whether the strategy allows it.
func (im *importer) perClient(l *draft.Limit, n *source.Node, e *endpoint) (ok bool) {
	key, strategy := n.Get("key"), strings.ToLower(strings.TrimSpace(n.Get("strategy").Text()))
	var attribute string
	switch {
	case !slices.Contains([]string{"ip", "header", "param", "jwt"}, strategy):
		im.problems.Warnf(n.At, "the client limit is left out: strategy must be ip, header, param or jwt, found %.64q", strategy)
	case strategy == "ip" && key.Text() == "":
		attribute, ok = "remote_address", true
	case key.Text() == "":
		im.problems.Warnf(n.At, "the client limit is left out: the strategy %s needs a key", strategy)
	case strategy == "ip":
		if attribute, ok = im.header(key); ok {
			attribute = im.policy.Derive("client_ip", draft.Attribute{From: draft.Texts{attribute, "remote_address"}, Depth: -1})
		}
	case strategy == "header":
		attribute, ok = im.header(key)
	case strategy == "jwt":
		attribute, ok = im.claim(key, e), true
	case e == nil:
		im.problems.Warnf(key.At, "the client limit is left out: a parameter can be read only in an endpoint's limit")
	default:
		i := slices.IndexFunc(e.params, func(name string) bool { return strings.EqualFold(name, key.Text()) })
		if i < 0 {
			im.problems.Warnf(key.At, "the endpoint has no {%.64s}, so the client's key is empty and every request is refused", key.Text())
			l.Rate, l.Burst = "0/s", 0
			return true
		}
		attribute, ok = "param."+groupName(e.params[i]), true
	}
	l.Per, l.OnMissing = draft.Per(attribute), "refuse"
	return ok
}

func (im *importer) header(n *source.Node) (attribute string, ok bool) {
	name := strings.ToLower(strings.TrimSpace(n.Text()))
	if ok = draft.IsToken(name); !ok {
		im.problems.Errorf(n.At, "%s must be a header's name, found %.64q", n.Key, n.Text())
	}
	if name == "host" {
		return name, ok
	}
	return "header." + name, ok
}

// claim derives a claim of the token that the endpoint's validator checks.
func (im *importer) claim(key *source.Node, e *endpoint) string {
	var validator *source.Node
	if e != nil {
		config := e.Get("extra_config")
		validator = cmp.Or(config.Get("auth/validator"), config.Get("github.com/devopsfaith/krakend-jose/validator"))
	}
	a := draft.Attribute{From: draft.Texts{"header.authorization"}, Claim: key.Text(), Issuer: validator.Get("issuer").Text()}
	if n := validator.Get("auth_header_name"); n.Text() != "" {
		a.From[0], _ = im.header(n)
	}
	for _, audience := range validator.Get("audience").Items() {
		a.Audience = append(a.Audience, audience.Text())
	}
	if len(a.Audience) > 1 {
		im.problems.Warnf(validator.Get("audience").At, "a token counts with any one of these audiences, where KrakenD wants them all")
	}
	if n := validator.Get("cookie_key"); n.Text() != "" {
		im.problems.Warnf(n.At, "a token in a cookie is not read, so a request without one in %s is refused", a.From[0])
	}
	keys := cmp.Or(validator.Get("jwk_url"), validator.Get("jwk-url"))
	u, err := url.Parse(keys.Text())
	isPublic := err == nil && u.Host != "" && u.User == nil && !strings.HasPrefix(strings.ToUpper(validator.Get("alg").Text()), "HS")
	if a.Verified = !isPublic || u.Scheme != "https" && u.Scheme != "http"; a.Verified {
		im.problems.Warnf(key.At, "no auth/validator here has a jwk_url of public keys, so the claim %.64q is marked as verified: "+
			"an earlier hop must check the token, or else set jwks_url, key or secret_env", a.Claim)
	} else if a.JWKSURL = keys.Text(); u.Scheme == "http" {
		im.problems.Warnf(keys.At, "%s is not https, so whoever is on the way to it can forge tokens", keys.Key)
	}
	return im.policy.Derive("jwt_"+draft.Slug(a.Claim, "_"), a)
}
