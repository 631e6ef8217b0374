package remote

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/internal/tlsfiles"
)

// maxReplyBytes leaves room for a page of large consumers.
const maxReplyBytes = 256 << 20

// A listener is one of the server's, with the flag and the default that weir serve has for it.
type listener struct{ flag, address string }

var (
	decisionListener = listener{"grpc", "127.0.0.1:8081"}
	adminListener    = listener{"admin", "127.0.0.1:6070"}
)

// A client is one command's way to one listener.
type client struct {
	listener               listener
	address, token, domain string
	useTLS, json           bool
	files                  tlsfiles.Options
	timeout                time.Duration
	// shared are the flags that every command has. Each also has a WEIR_* variable.
	shared *pflag.FlagSet

	decisions weirv1.DecisionServiceClient
	admin     weirv1.AdminServiceClient

	// gRPC reports every failure to connect as text under one code. These tell them apart.
	dialError                    atomic.Pointer[error]
	certificateMissing, answered atomic.Bool
}

// newClient adds the flags that reach a listener to cmd and its subcommands.
func newClient(cmd *cobra.Command, l listener) *client {
	f := pflag.NewFlagSet("", pflag.ContinueOnError)
	c := &client{listener: l, shared: f}
	f.StringVar(&c.address, l.flag, l.address, "`address` of the server's "+l.flag+" listener")
	if l == adminListener {
		f.StringVar(&c.token, "admin-token", "", "the admin `token`; WEIR_ADMIN_TOKEN keeps it out of the process list")
	}
	f.StringVar(&c.domain, "domain", "", "`name` of the policy's domain")
	f.BoolVar(&c.useTLS, "tls", false, "use TLS; implied by every other --tls flag")
	f.StringVar(&c.files.CA, "tls-ca", "", "PEM `file` of the authorities to trust, in place of the system's")
	f.StringVar(&c.files.Cert, "tls-cert", "", "PEM `file` of a client certificate")
	f.StringVar(&c.files.Key, "tls-key", "", "PEM `file` of that certificate's key")
	f.StringVar(&c.files.SAN, "tls-san", "", "`name` that the server's certificate must hold, if not the address's host")
	f.DurationVar(&c.timeout, "timeout", 10*time.Second, "how long to wait for each answer")
	cmd.PersistentFlags().AddFlagSet(f)
	cmd.PersistentFlags().BoolVar(&c.json, "json", false, "print JSON")
	if l == adminListener {
		completeFlag(cmd, "domain", c.completing(c.domains))
	} else {
		completeFlag(cmd, "domain", cobra.NoFileCompletions)
	}
	return c
}

// connected returns a RunE that runs body with a connection.
func (c *client) connected(body func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := c.readVariables(); err != nil {
			return err
		}
		conn, err := c.connect()
		if err != nil {
			return err
		}
		defer conn.Close()
		c.decisions, c.admin = weirv1.NewDecisionServiceClient(conn), weirv1.NewAdminServiceClient(conn)
		return body(cmd, args)
	}
}

// readVariables fills in the flags that were not given. As defaults, the variables would
// put the token in the help text.
func (c *client) readVariables() error {
	var problems []error
	c.shared.VisitAll(func(flag *pflag.Flag) {
		name := "WEIR_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed {
			if err := flag.Value.Set(value); err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(problems...)
}

func (c *client) connect() (*grpc.ClientConn, error) {
	if c.timeout <= 0 {
		return nil, fmt.Errorf("--timeout: %s is not above zero", c.timeout)
	}
	c.token = firstSecret(c.token)
	if strings.ContainsFunc(c.token, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, errors.New("--admin-token: it holds a character that is not printable ASCII")
	}
	network, address, host := "tcp", c.address, "localhost"
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		network, address = "unix", strings.TrimPrefix(path, "//")
	} else if named, _, err := net.SplitHostPort(address); err != nil || strings.Contains(address, "/") {
		return nil, fmt.Errorf("--%s: %q is neither HOST:PORT nor unix:PATH", c.listener.flag, address)
	} else {
		host = cmp.Or(named, host)
	}
	security, err := c.security(host)
	if err != nil {
		return nil, err
	}
	authority := host
	if strings.Contains(host, ":") {
		authority = address // An IPv6 address needs its brackets.
	}
	return grpc.NewClient("passthrough:///weir",
		grpc.WithAuthority(authority),
		grpc.WithTransportCredentials(security),
		grpc.WithUnaryInterceptor(c.call),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReplyBytes)),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			c.dialError.Store(&err)
			return conn, err
		}))
}

// firstSecret reads the setting as weir serve does, a list of [NAME:]TOKEN, so that the
// commands work in the server's own environment.
func firstSecret(setting string) string {
	entry := strings.TrimSpace(setting)
	if end := strings.IndexAny(entry, ",\n"); end >= 0 {
		entry = strings.TrimSpace(entry[:end])
	}
	return entry[strings.IndexByte(entry, ':')+1:]
}

func (c *client) security(host string) (credentials.TransportCredentials, error) {
	if !c.useTLS && c.files == (tlsfiles.Options{}) {
		return insecure.NewCredentials(), nil
	}
	if (c.files.Cert == "") != (c.files.Key == "") {
		return nil, errors.New("--tls-cert and --tls-key need each other")
	}
	config, err := tlsfiles.Client(host, c.files)
	if err != nil {
		return nil, fmt.Errorf("--tls flags: %w", err)
	}
	if c.files.Cert == "" {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			c.certificateMissing.Store(true)
			return new(tls.Certificate), nil
		}
	}
	return credentials.NewTLS(config), nil
}

// call gives every call the token, a deadline and a readable error.
func (c *client) call(ctx context.Context, method string, req, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	if c.token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+c.token)
	}
	var server peer.Peer
	err := invoke(ctx, method, req, reply, conn, append(opts, grpc.Peer(&server))...)
	if server.Addr != nil {
		c.answered.Store(true)
		c.certificateMissing.Store(false)
	}
	if err != nil {
		return c.describe(err)
	}
	return nil
}

func (c *client) lastDialError() error {
	if err := c.dialError.Load(); err != nil {
		return *err
	}
	return nil
}
