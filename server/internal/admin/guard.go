package admin

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A Token admits whoever sends it as "Authorization: Bearer".
type Token struct {
	// Name is what the log calls its holder. It may be empty.
	Name     string
	Secret   string
	ReadOnly bool
}

// Access says who may call the admin listener.
type Access struct {
	// Tokens, if there are any, are needed for every call, even with a certificate.
	Tokens []Token
	// ReadOnlySubjects are the client certificates that may change nothing, each by
	// its whole subject, its common name, or one of its URIs or DNS names.
	ReadOnlySubjects []string
}

// A Guard knows operators by their credentials.
type Guard struct {
	tokens           []knownToken
	certified        bool
	readOnlySubjects []string
	origins          http.CrossOriginProtection
}

// A knownToken is kept as a hash, so that comparing takes one time whatever its length.
type knownToken struct {
	hash [sha256.Size]byte
	operator
}

// An operator is who makes a call. The zero value may change nothing.
type operator struct {
	name, address string
	mayChange     bool
}

type operatorKey struct{}

func operatorOf(ctx context.Context) operator {
	who, _ := ctx.Value(operatorKey{}).(operator)
	return who
}

var (
	errNoToken       = status.Error(codes.Unauthenticated, `send an admin token, as "Authorization: Bearer TOKEN"`)
	errWrongToken    = status.Error(codes.Unauthenticated, "the admin token is not known")
	errNoCertificate = status.Error(codes.Unauthenticated, "this needs a client certificate, on the admin listener")
	errForeignHost   = status.Error(codes.PermissionDenied, "ask for localhost or an IP address")
	errForeignPage   = status.Error(codes.PermissionDenied, "a web page of another origin may not call the admin listener")
	errReadOnly      = status.Error(codes.PermissionDenied, "these credentials are read-only")
)

// NewGuard returns the guard of a listener whose TLS configuration may be nil.
func NewGuard(access Access, security *tls.Config) (*Guard, error) {
	g := &Guard{certified: verifiesClients(security), readOnlySubjects: access.ReadOnlySubjects}
	if len(g.readOnlySubjects) > 0 && !g.certified {
		return nil, errors.New("read-only subjects need client certificates (admin-tls-client-ca)")
	}
	for i, t := range access.Tokens {
		known := knownToken{sha256.Sum256([]byte(t.Secret)), operator{name: t.Name, mayChange: !t.ReadOnly}}
		if known.name == "" {
			known.name = fmt.Sprintf("token %d", i+1)
		}
		if t.Secret == "" {
			return nil, fmt.Errorf("admin token %d is empty", i+1)
		}
		if first := slices.IndexFunc(g.tokens, func(k knownToken) bool { return k.hash == known.hash }); first >= 0 {
			return nil, fmt.Errorf("admin tokens %d and %d are the same", first+1, i+1)
		}
		g.tokens = append(g.tokens, known)
	}
	return g, nil
}

// Check refuses an address that other machines could reach without credentials.
func (g *Guard) Check(addr net.Addr) error {
	if g.certified || len(g.tokens) > 0 || Local(addr) {
		return nil
	}
	return fmt.Errorf("without a token (admin-token) or client certificates (admin-tls-client-ca), "+
		"the admin listener must be on loopback, not on %s", addr)
}

// Local reports whether only this machine can reach an address.
func Local(addr net.Addr) bool {
	switch addr := addr.(type) {
	case *net.UnixAddr:
		return true
	case *net.TCPAddr:
		return addr.IP.IsLoopback()
	}
	return false
}

// admit passes on the requests of operators, each with who made it.
func (g *Guard) admit(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		keepPrivate(w.Header())
		who, err := g.identify(r)
		if err != nil {
			refuse(w, r, err)
			return
		}
		who.address = r.RemoteAddr
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), operatorKey{}, who)))
	})
}

// admitWithoutToken is for files that hold no data. A browser has to load the console
// before it can send a token.
func (g *Guard) admitWithoutToken(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		keepPrivate(w.Header())
		if _, err := g.identify(r); err != nil && !errors.Is(err, errNoToken) && !errors.Is(err, errWrongToken) {
			refuse(w, r, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// keepPrivate keeps a reply out of caches, and out of the pages of other origins.
func keepPrivate(h http.Header) {
	h.Set("Cache-Control", "no-store")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
}

func (g *Guard) identify(r *http.Request) (who operator, err error) {
	if g.origins.Check(r) != nil {
		return operator{}, errForeignPage
	}
	who = operator{name: "anonymous", mayChange: true}
	switch {
	case len(g.tokens) > 0:
		if who, err = g.bearer(r); err != nil {
			return operator{}, err
		}
	case r.TLS == nil && !isGRPC(r) && !localHost(r.Host):
		// A web page's own name may have been pointed at loopback. Under TLS the
		// server's certificate keeps it out, and no browser speaks HTTP/2 without TLS.
		return operator{}, errForeignHost
	}
	if !g.certified {
		return who, nil
	}
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return operator{}, errNoCertificate
	}
	cert := r.TLS.PeerCertificates[0]
	name := subjectOf(cert)
	if len(g.tokens) > 0 {
		name += " with " + who.name
	}
	readOnly := slices.ContainsFunc(namesOf(cert), func(name string) bool { return slices.Contains(g.readOnlySubjects, name) })
	return operator{name: name, mayChange: who.mayChange && !readOnly}, nil
}

func (g *Guard) bearer(r *http.Request) (operator, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return operator{}, errNoToken
	}
	hash, found := sha256.Sum256([]byte(strings.TrimSpace(secret))), -1
	for i := range g.tokens {
		found = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(hash[:], g.tokens[i].hash[:]), i, found)
	}
	if found < 0 {
		return operator{}, errWrongToken
	}
	return g.tokens[found].operator, nil
}

func localHost(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || strings.EqualFold(host, "localhost")
}
