package serve

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/weirproject/weir/policy/kube"
)

// kubeSettings say which RateLimitPolicy resources to serve.
type kubeSettings struct {
	Enabled    bool     `mapstructure:"kube"`
	Kubeconfig string   `mapstructure:"kubeconfig"`
	Namespaces []string `mapstructure:"kube-namespace"`
	Selector   string   `mapstructure:"kube-selector"`

	Domains    []string `mapstructure:"kube-allow-domain"`
	SecretEnvs []string `mapstructure:"kube-allow-secret-env"`
	JWKSURLs   []string `mapstructure:"kube-allow-jwks-url"`
	Stores     []string `mapstructure:"kube-allow-store"`
}

func addKubeFlags(f *pflag.FlagSet) {
	f.Bool("kube", false, "serve Kubernetes RateLimitPolicy resources, beside any --policy")
	f.String("kubeconfig", "", "`file` that names the cluster; by default as for kubectl, or else the pod's own")
	f.StringArray("kube-namespace", nil, "`namespace` to watch, in place of all; may be repeated")
	f.String("kube-selector", "", "label `selector` that resources must fit")
	f.StringArray("kube-allow-domain", nil, "`NAMESPACE=DOMAIN` that resources may use, and then no other; may be repeated")
	f.StringArray("kube-allow-secret-env", nil, "`NAMESPACE=VARIABLE` that resources may give as secret_env; may be repeated")
	f.StringArray("kube-allow-jwks-url", nil, "`NAMESPACE=URL` that resources may give as jwks_url; may be repeated")
	f.StringArray("kube-allow-store", nil, "`NAMESPACE=NAME` that resources may give as store; may be repeated")
}

// rules also returns what is wrong with these settings, by name.
func (k *kubeSettings) rules() (kube.Rules, map[string]error) {
	var rules kube.Rules
	problems := map[string]error{}
	rules.Domains, problems["kube-allow-domain"] = kube.ParseGrants(k.Domains)
	rules.SecretEnvs, problems["kube-allow-secret-env"] = kube.ParseGrants(k.SecretEnvs)
	rules.JWKSURLs, problems["kube-allow-jwks-url"] = kube.ParseGrants(k.JWKSURLs)
	rules.Stores, problems["kube-allow-store"] = kube.ParseGrants(k.Stores)
	for _, namespace := range k.Namespaces {
		if err := kube.CheckNamespace(namespace); err != nil {
			problems["kube-namespace"] = err
		}
	}
	lists := len(k.Namespaces) + len(k.Domains) + len(k.SecretEnvs) + len(k.JWKSURLs) + len(k.Stores)
	if !k.Enabled && (lists > 0 || k.Kubeconfig != "" || k.Selector != "") {
		problems["kube"] = errors.New("it is off, so the other kube settings would do nothing; add --kube")
	}
	return rules, problems
}
