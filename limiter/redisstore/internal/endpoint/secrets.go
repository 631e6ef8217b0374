package endpoint

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
)

type tlsFiles struct{ ca, cert, key string }

// apply adds the files to config, which is nil without TLS. The client's pair is read
// again for each connection, so that it can be rotated.
func (f tlsFiles) apply(config *tls.Config) error {
	switch {
	case f == tlsFiles{}:
		return nil
	case config == nil:
		return errors.New("tls_ca, tls_cert and tls_key need the scheme rediss")
	case (f.cert == "") != (f.key == ""):
		return errors.New("tls_cert and tls_key need each other")
	}
	if f.ca != "" {
		pem, err := os.ReadFile(f.ca)
		if err != nil {
			return fmt.Errorf("tls_ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("tls_ca: %s holds no PEM certificate", f.ca)
		}
	}
	if f.cert == "" {
		return nil
	}
	pair, err := rereading(func() (tls.Certificate, error) { return tls.LoadX509KeyPair(f.cert, f.key) })
	if err != nil {
		return fmt.Errorf("tls_cert and tls_key: %w", err)
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair(), nil }
	return nil
}

// useCredentialsFile has each new connection log in with what the file holds then: a
// password or, unless the URL names a user, user:password.
func (e *Endpoint) useCredentialsFile(path string) error {
	if path == "" {
		return nil
	}
	text, err := rereading(func() (string, error) {
		data, err := os.ReadFile(path) //nolint:gosec // Reading what the operator names is the job.
		text := strings.TrimSpace(strings.TrimPrefix(string(data), "\ufeff"))
		if err == nil && text == "" {
			err = fmt.Errorf("%s is empty", path)
		}
		return text, err
	})
	if err != nil {
		return fmt.Errorf("credentials_file: %w", err)
	}
	named := e.options.Username
	e.options.CredentialsProvider = func() (username, password string) {
		password = *text()
		if user, rest, found := strings.Cut(password, ":"); found && named == "" {
			return user, rest
		}
		return named, password
	}
	return nil
}

// rereading returns a function that reads again at each call, and keeps the last good
// value while the files are being replaced.
func rereading[T any](read func() (T, error)) (func() *T, error) {
	var last atomic.Pointer[T]
	first, err := read()
	last.Store(&first)
	return func() *T {
		if next, err := read(); err == nil {
			last.Store(&next)
		}
		return last.Load()
	}, err
}
