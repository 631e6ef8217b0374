// Package tlsfiles makes TLS configurations from PEM files, and follows the files as
// they are renewed. Each handshake looks for a change, so there is nothing to stop.
package tlsfiles

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
)

// Options name the files of one side of a connection.
type Options struct {
	// Cert and Key are this side's own. A client may do without.
	Cert, Key string
	// CA holds the authorities that vouch for the other side. Without it, a server
	// asks for no certificate and a client trusts the system's authorities.
	CA string
	// SAN, if set, is a DNS name, IP address or URI that the other side's certificate
	// must hold. A client's default is the host that it dials.
	SAN string
	// Logger hears of renewed files that cannot be used. It may be nil.
	Logger *slog.Logger
}

// Server returns the configuration of a listener.
func Server(opts Options) (*tls.Config, error) {
	switch {
	case opts.Cert == "" || opts.Key == "":
		return nil, errors.New("a TLS server needs a certificate and its key")
	case opts.SAN != "" && opts.CA == "":
		return nil, errors.New("checking a client's name needs a CA")
	}
	pair, roots, err := opts.open()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return pair.current(), nil },
	}
	if roots != nil {
		// ClientCAs cannot change, so VerifyConnection checks the chain.
		config.ClientAuth = tls.RequireAnyClientCert
		config.VerifyConnection = func(state tls.ConnectionState) error {
			return verify(state.PeerCertificates, roots.current(), x509.ExtKeyUsageClientAuth, opts.SAN)
		}
	}
	return config, nil
}

// Client returns the configuration for dialling host, which is a name or an IP
// address without a port.
func Client(host string, opts Options) (*tls.Config, error) {
	name := cmp.Or(opts.SAN, host)
	switch {
	case name == "":
		return nil, errors.New("a TLS client needs the server's name")
	case (opts.Cert == "") != (opts.Key == ""):
		return nil, errors.New("a client certificate and its key go together")
	}
	pair, roots, err := opts.open()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		ServerName:         name,
		InsecureSkipVerify: true, //nolint:gosec // RootCAs cannot change, so VerifyConnection checks the chain and the name.
		VerifyConnection: func(state tls.ConnectionState) error {
			var pool *x509.CertPool // Nil is the system's.
			if roots != nil {
				pool = roots.current()
			}
			return verify(state.PeerCertificates, pool, x509.ExtKeyUsageServerAuth, name)
		},
	}
	if isURI(name) {
		config.ServerName = host
	}
	if pair != nil {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.current(), nil }
	}
	return config, nil
}

// open returns nil for what the options do not name.
func (o Options) open() (pair *renewable[tls.Certificate], roots *renewable[x509.CertPool], err error) {
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	if o.Cert != "" {
		if pair, err = newRenewable(log, parsePair, o.Cert, o.Key); err != nil {
			return nil, nil, err
		}
	}
	if o.CA != "" {
		roots, err = newRenewable(log, parsePool, o.CA)
	}
	return pair, roots, err
}

func parsePair(contents [][]byte) (*tls.Certificate, error) {
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	return &pair, err
}

func parsePool(contents [][]byte) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(contents[0]) {
		return nil, errors.New("the file holds no PEM certificate")
	}
	return pool, nil
}

// verify checks the other side's chain, and its name unless that is empty.
func verify(chain []*x509.Certificate, roots *x509.CertPool, usage x509.ExtKeyUsage, name string) error {
	if len(chain) == 0 {
		return errors.New("no certificate was presented")
	}
	opts := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{usage}}
	for _, cert := range chain[1:] {
		opts.Intermediates.AddCert(cert)
	}
	if !isURI(name) {
		opts.DNSName = name
	} else if !slices.ContainsFunc(chain[0].URIs, func(u *url.URL) bool { return u.String() == name }) {
		return fmt.Errorf("the certificate is not for %s", name)
	}
	_, err := chain[0].Verify(opts)
	return err
}

func isURI(name string) bool {
	u, err := url.Parse(name)
	return err == nil && u.Scheme != "" && u.Host != ""
}
