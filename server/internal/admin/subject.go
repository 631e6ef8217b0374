package admin

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net/http"
)

type subjectKey struct{}

// VerifiesClients reports whether a listener admits only clients whose certificate it
// has checked. The configuration may be nil.
func VerifiesClients(config *tls.Config) bool {
	return config != nil && (config.ClientAuth == tls.RequireAndVerifyClientCert ||
		config.ClientAuth == tls.RequireAnyClientCert && config.VerifyConnection != nil)
}

// Identify gives each request its [Subject], if the listener verifies clients.
func Identify(config *tls.Config, next http.Handler) http.Handler {
	if !VerifiesClients(config) {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		subject := subjectOf(r.TLS.PeerCertificates[0])
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), subjectKey{}, subject)))
	})
}

// Subject names the holder of a request's verified certificate, as in "CN=ops,O=Shop".
// It is empty if there is none.
func Subject(r *http.Request) string {
	subject, _ := r.Context().Value(subjectKey{}).(string)
	return subject
}

// subjectOf falls back on other names, since SPIFFE and cert-manager leave the subject empty.
func subjectOf(cert *x509.Certificate) string {
	switch subject := cert.Subject.String(); {
	case subject != "":
		return subject
	case len(cert.URIs) > 0:
		return cert.URIs[0].String()
	case len(cert.DNSNames) > 0:
		return cert.DNSNames[0]
	}
	return "SERIALNUMBER=" + cert.SerialNumber.String()
}
