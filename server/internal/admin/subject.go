package admin

import (
	"crypto/tls"
	"crypto/x509"
)

// verifiesClients reports whether a listener admits only clients whose certificate it
// has checked. The configuration may be nil.
func verifiesClients(config *tls.Config) bool {
	return config != nil && (config.ClientAuth == tls.RequireAndVerifyClientCert ||
		config.ClientAuth == tls.RequireAnyClientCert && config.VerifyConnection != nil)
}

// subjectOf names a certificate's holder, as in "CN=ops,O=Shop". It falls back on other
// names, since SPIFFE and cert-manager leave the subject empty.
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

// namesOf returns all that a setting may call a certificate.
func namesOf(cert *x509.Certificate) []string {
	names := append([]string{subjectOf(cert)}, cert.DNSNames...)
	if common := cert.Subject.CommonName; common != "" {
		names = append(names, common, "CN="+common)
	}
	for _, uri := range cert.URIs {
		names = append(names, uri.String())
	}
	return names
}
