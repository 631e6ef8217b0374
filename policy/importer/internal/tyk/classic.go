package tyk

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

func (im *importer) readClassic(a *api, n *source.Node) {
	a.id, a.title, a.listenPath = n.Get("api_id").Text(), n.Get("name").Text(), n.Get("proxy", "listen_path").Text()
	if !im.isSet(n, "domain_disabled") {
		a.domain = n.Get("domain").Text()
	}
	a.inactive = !n.Get("active").Bool(true, im.problems)
	a.keyless, a.noRate, a.noQuota = im.isSet(n, "use_keyless"), im.isSet(n, "disable_rate_limit"), im.isSet(n, "disable_quota")
	if a.noRate {
		im.warnOfDisabledRate(n.Get("disable_rate_limit"))
	}
	if !im.isSet(n, "global_rate_limit", "disabled") {
		a.rate = im.readRate(n.Get("global_rate_limit"))
	}
	if !a.keyless {
		im.readClassicAuth(a, n)
	}
	versions := n.Get("version_data", "versions").Entries()
	if len(versions) > 1 && im.isSet(n, "version_data", "not_versioned") {
		versions = []*source.Node{cmp.Or(n.Get("version_data", "versions", "Default"), versions[0])}
	}
	a.versionInPath = n.Get("definition", "location").Text() == "url" && !im.isSet(n, "version_data", "not_versioned")
	for _, v := range versions {
		read := version{endpoints: im.readClassicEndpoints(a, v)}
		if len(versions) > 1 && read.endpoints != nil {
			read.when = versionCondition(a, n, v.Key)
		}
		a.versions = append(a.versions, read)
	}
}

func (im *importer) warnOfDisabledRate(n *source.Node) {
	im.warnf(n.At, "%s drops the API's own limits; keys' rates stay on, as Tyk documents, though Tyk itself turns them off too", n.Key)
}

func (im *importer) readClassicAuth(a *api, n *source.Node) {
	auth := cmp.Or(n.Get("auth_configs", "authToken"), n.Get("auth"))
	header := auth.Get("auth_header_name").Text()
	if param := auth.Get("param_name").Text(); param != "" || im.isSet(auth, "use_param") {
		im.addKeySource(a, "query", cmp.Or(param, header)) // It overrides the header.
	}
	if !im.isSet(auth, "disable_header") {
		im.addKeySource(a, "header", header)
	}
	for _, other := range []*source.Node{
		auth.Get("use_cookie"), auth.Get("use_certificate"), n.Get("enable_jwt"), n.Get("use_basic_auth"), n.Get("use_openid"),
		n.Get("use_oauth2"), n.Get("enable_signature_checking"), n.Get("enable_coprocess_auth"), n.Get("use_go_plugin_auth"),
		n.Get("custom_plugin_auth_enabled"),
	} {
		if im.isSet(other) {
			im.warnOfOtherAuth(other)
		}
	}
}

func (im *importer) readClassicEndpoints(a *api, v *source.Node) (endpoints []endpoint) {
	for _, open := range v.Get("extended_paths", "ignored").Items() {
		if !im.isSet(open, "disabled") {
			im.warnOfOpenEndpoint(a, open)
		}
	}
	for _, entry := range v.Get("extended_paths", "rate_limit").Items() {
		switch {
		case im.isSet(entry, "disabled"):
		case !im.isSet(v, "use_extended_paths"):
			im.warnf(entry.At, "this entry is left out: Tyk reads it only with use_extended_paths")
		case !entry.Get("enabled").Bool(true, im.problems):
			im.warnf(entry.At, "this entry is left out for its enabled: false, though Tyk knows only disabled and still enforces it")
		default:
			endpoints = append(endpoints, endpoint{strings.ToUpper(entry.Get("method").Text()), entry.Get("path").Text(), im.readRate(entry)})
		}
	}
	return endpoints
}

func (im *importer) warnOfOpenEndpoint(a *api, n *source.Node) {
	if !a.keyless {
		im.warnf(n.At, "this endpoint ignores authentication, but a key that is sent to it is still counted")
	}
}

// versionCondition is true for the requests that ask for a version, or get it by default.
func versionCondition(a *api, n *source.Node, name string) string {
	key, isDefault := n.Get("definition", "key").Text(), n.Get("version_data", "default_version").Text() == name
	if a.versionInPath {
		return fmt.Sprintf(`(path + "/").contains(%s)`, draft.Quote(strings.TrimSuffix(a.listenPath, "/")+"/"+name+"/"))
	}
	asked := "header[" + draft.Quote(strings.ToLower(cmp.Or(key, "x-api-version"))) + "]"
	if n.Get("definition", "location").Text() == "url-param" {
		asked = "query[" + draft.Quote(cmp.Or(key, "version")) + "]"
	}
	if isDefault {
		return fmt.Sprintf(`%s in ["", %s]`, asked, draft.Quote(name))
	}
	return asked + " == " + draft.Quote(name)
}
