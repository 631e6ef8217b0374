package generate

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// What Kubernetes takes.
var (
	objectName = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$`)
	labelKey   = regexp.MustCompile(`^([a-z0-9][a-z0-9.-]{0,252}/)?[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?$`)
	labelValue = regexp.MustCompile(`^([A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?)?$`)
)

// An istioJob is the data of the istio template.
type istioJob struct {
	job
	Name, Namespace, VirtualHost string
	Selector                     map[string]string
	OwnCluster                   bool
	// Context is where the filter goes, and ClusterContext where the cluster does.
	Context, ClusterContext string
}

func istioCommand() *cobra.Command {
	j := &istioJob{job: job{Weir: &address{"weir.weir.svc.cluster.local", 8081}}}
	cmd := &cobra.Command{
		Use:   "istio --policy PATH",
		Short: "Write an EnvoyFilter for a gateway or for sidecars",
		Long: `Write an Istio EnvoyFilter that asks Weir about each request, sending just the attributes
that the policy reads. Warnings name those that nothing supplies, and those that a client could choose.`,
		Example: `  weir generate istio --policy shop.yaml | kubectl apply -f -
  weir generate istio --policy shop.yaml --sidecar --namespace shop --selector app=orders --attribute consumer=jwt:sub`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmp.Or(j.chooseWorkload(), j.chooseCluster(), j.checkNames()); err != nil {
				return err
			}
			return j.run(cmd, "istio.tmpl", j)
		},
	}
	f := cmd.Flags()
	j.addFlags(f)
	f.BoolVar(&j.setting.sidecar, "sidecar", false, "limit what sidecars receive, rather than a gateway")
	f.StringVar(&j.Name, "name", "weir", "`name` of the EnvoyFilter")
	f.StringVar(&j.Namespace, "namespace", "", "`namespace` of the workload (default for a gateway: istio-system)")
	f.StringToStringVar(&j.Selector, "selector", nil, "the workload's labels, as `KEY=VALUE,...` (default for a gateway: istio=ingressgateway)")
	f.StringVar(&j.VirtualHost, "virtual-host", "", "limit only the virtual host of this `name`, such as shop.example.com:443")
	f.BoolVar(&j.OwnCluster, "own-cluster", false, "reach Weir by DNS, without the mesh's mTLS; needed for a headless Service")
	return cmd
}

func (j *istioJob) chooseWorkload() error {
	if j.setting.sidecar {
		if j.Namespace == "" || len(j.Selector) == 0 {
			return errors.New("--sidecar needs --namespace and --selector")
		}
		j.Context, j.ClusterContext = "SIDECAR_INBOUND", "SIDECAR_OUTBOUND"
		return nil
	}
	j.Context, j.ClusterContext, j.Namespace = "GATEWAY", "GATEWAY", cmp.Or(j.Namespace, "istio-system")
	if len(j.Selector) == 0 {
		j.Selector = map[string]string{"istio": "ingressgateway"}
	}
	return nil
}

func (j *istioJob) chooseCluster() error {
	if j.OwnCluster {
		j.Cluster = j.Name
		return nil
	}
	// Envoy would find no such cluster, and let every request pass.
	if j.Weir.IsIP() || strings.Count(j.Weir.Host, ".") < 2 || strings.HasSuffix(j.Weir.Host, ".svc") || strings.HasSuffix(j.Weir.Host, ".") {
		return errors.New("--weir needs the name that the mesh knows, such as weir.weir.svc.cluster.local:8081; or add --own-cluster")
	}
	j.Cluster, j.Authority = fmt.Sprintf("outbound|%d||%s", j.Weir.Port, j.Weir.Host), j.Weir.Host
	return nil
}

func (j *istioJob) checkNames() error {
	const rule = "must be at most 63 lower-case letters, digits and inner hyphens"
	switch {
	case !objectName.MatchString(j.Name):
		return fmt.Errorf("--name %q %s", j.Name, rule)
	case !objectName.MatchString(j.Namespace):
		return fmt.Errorf("--namespace %q %s", j.Namespace, rule)
	case !utf8.ValidString(j.VirtualHost):
		return errors.New("--virtual-host must be UTF-8")
	}
	for key, value := range j.Selector {
		if !labelKey.MatchString(key) || !labelValue.MatchString(value) {
			return fmt.Errorf("--selector %q is not a Kubernetes label", key+"="+value)
		}
	}
	return nil
}
