package kube

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/spec"
)

// Rules say what a namespace's resources may name.
type Rules struct {
	// Domains confine every namespace, unless there are none.
	Domains Grants
	// These reach beyond a domain, to the server's variables, network and other Redis
	// servers, so whatever they do not grant is refused.
	SecretEnvs, JWKSURLs, Stores Grants
}

// Grants give names to namespaces.
type Grants []grant

type grant struct{ namespace, pattern string }

// ParseGrants reads entries of the form NAMESPACE=NAME. The namespace * is every one.
// In a name, {namespace} stands for the resource's own, and a last * for any text.
func ParseGrants(entries []string) (Grants, error) {
	var grants Grants
	for i, entry := range entries {
		namespace, pattern, _ := strings.Cut(strings.TrimSpace(entry), "=")
		stem, open := strings.CutSuffix(pattern, "*")
		switch { // An entry is never quoted, since a URL may hold credentials.
		case pattern == "" || namespace != "*" && CheckNamespace(namespace) != nil:
			return nil, fmt.Errorf("entry %d is not NAMESPACE=NAME or *=NAME", i+1)
		case strings.Contains(stem, "*"):
			return nil, fmt.Errorf("entry %d has a * before the end of its name", i+1)
		case open && strings.Contains(stem, "://"):
			return nil, fmt.Errorf("entry %d must be a whole URL, since what follows a prefix can lead anywhere", i+1)
		}
		grants = append(grants, grant{namespace, pattern})
	}
	return grants, nil
}

// CheckNamespace returns an error if no namespace can have that name.
func CheckNamespace(name string) error {
	if len(validation.IsDNS1123Label(name)) > 0 {
		return fmt.Errorf("%q is not the name of a namespace", name)
	}
	return nil
}

func (gs Grants) allow(namespace, name string) bool {
	return slices.ContainsFunc(gs, func(g grant) bool {
		stem, open := strings.CutSuffix(strings.ReplaceAll(g.pattern, "{namespace}", namespace), "*")
		return (g.namespace == "*" || g.namespace == namespace) && (name == stem || open && strings.HasPrefix(name, stem))
	})
}

// check reads the parsed policy, so that no spelling of a field escapes it.
func (r *Rules) check(namespace string, p *spec.Policy) (problems diag.List) {
	refuse := func(at diag.Position, what, setting string) {
		problems.Errorf(at, "namespace %s may not use %s; the server's setting %s grants that", namespace, what, setting)
	}
	if len(r.Domains) > 0 && !r.Domains.allow(namespace, p.Domain.Text) {
		refuse(p.Domain.At, fmt.Sprintf("domain %q", p.Domain.Text), "kube-allow-domain")
	}
	for _, a := range p.Attributes {
		if variable := a.Trust.SecretEnv; variable.Text != "" && !r.SecretEnvs.allow(namespace, variable.Text) {
			refuse(variable.At, "this secret_env", "kube-allow-secret-env")
		}
		if url := a.Trust.JWKSURL; url != "" && !r.JWKSURLs.allow(namespace, url) {
			refuse(a.Name.At, "this jwks_url", "kube-allow-jwks-url")
		}
	}
	for _, store := range storesOf(p) {
		if store.Text != "" && store.Text != policy.DefaultStore && !r.Stores.allow(namespace, store.Text) {
			refuse(store.At, fmt.Sprintf("store %q", store.Text), "kube-allow-store")
		}
	}
	return problems
}

func storesOf(p *spec.Policy) []spec.Name {
	limits := slices.Clone(p.Limits)
	for _, plan := range p.Plans {
		limits = append(limits, plan.Limits...)
	}
	for _, consumer := range p.Consumers {
		limits = append(limits, consumer.Limits...)
	}
	stores := []spec.Name{p.Store}
	for _, l := range limits {
		stores = append(stores, l.Store)
	}
	return stores
}
