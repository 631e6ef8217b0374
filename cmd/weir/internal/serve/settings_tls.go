package serve

import (
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/weirproject/weir/internal/tlsfiles"
	"github.com/weirproject/weir/server"
)

// securable are the listeners that have TLS settings.
var securable = []string{"grpc", "http", "admin"}

func addTLSFlags(f *pflag.FlagSet) {
	for _, listener := range securable {
		f.String(listener+"-tls-cert", "", "PEM `file` of the certificate chain that turns on TLS for "+listener)
		f.String(listener+"-tls-key", "", "PEM `file` of that certificate's key")
		f.String(listener+"-tls-client-ca", "", "PEM `file` of authorities; each client then needs a certificate from one")
		f.String(listener+"-tls-client-san", "", "DNS `name`, IP address or URI that a client's certificate must hold")
	}
}

func readTLSSettings(v *viper.Viper) map[string]tlsfiles.Options {
	all := map[string]tlsfiles.Options{}
	for _, listener := range securable {
		get := func(name string) string { return v.GetString(listener + "-tls-" + name) }
		all[listener] = tlsfiles.Options{Cert: get("cert"), Key: get("key"), CA: get("client-ca"), SAN: get("client-san")}
	}
	return all
}

// tlsProblems names the settings that others need, and that are missing.
func (s *settings) tlsProblems() map[string]error {
	problems := map[string]error{}
	for listener, files := range s.tls {
		need := func(name, value, by, byValue string) {
			if value == "" && byValue != "" {
				problems[listener+"-tls-"+name] = fmt.Errorf("it is not set, and %s-tls-%s needs it", listener, by)
			}
		}
		need("key", files.Key, "cert", files.Cert)
		need("cert", files.Cert, "key", files.Key)
		need("cert", files.Cert, "client-ca", files.CA)
		need("client-ca", files.CA, "client-san", files.SAN)
	}
	return problems
}

// secure gives TLS to each listener that has a certificate.
func (s *settings) secure(config *server.Config) error {
	open := func(listener string, into **tls.Config) (err error) {
		files := s.tls[listener]
		if files.Cert == "" {
			return nil
		}
		files.Logger = config.Logger.With("listener", listener)
		if *into, err = tlsfiles.Server(files); err != nil {
			return fmt.Errorf("settings %s-tls-*: %w", listener, err)
		}
		return nil
	}
	return errors.Join(open("grpc", &config.GRPCTLS), open("http", &config.HTTPTLS), open("admin", &config.AdminTLS))
}
