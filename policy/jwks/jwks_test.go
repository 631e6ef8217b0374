package jwks

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/weirproject/weir/policy"
)

// A fixture is an issuer on loopback, and a policy that trusts it.
type fixture struct {
	*testing.T
	url     string
	reply   atomic.Pointer[http.HandlerFunc]
	fetches atomic.Int32
	cache   Cache
	log     bytes.Buffer
	domain  *policy.Domain
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.fetches.Add(1)
		(*f.reply.Load())(w, r)
	}))
	t.Cleanup(server.Close)
	f.url = server.URL + "/keys?password=hunter2"
	return f
}

func (f *fixture) answer(h http.HandlerFunc) { f.reply.Store(&h) }

func privateKey(id string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(id))
	return ed25519.NewKeyFromSeed(seed[:])
}

func (f *fixture) publish(ids ...string) {
	keys := []string{`{"kty": "oct", "k": "c2VjcmV0"}`, `{"kty": "future"}`, `7`}
	for _, id := range ids {
		public := base64.RawURLEncoding.EncodeToString(privateKey(id)[ed25519.SeedSize:])
		keys = append(keys, fmt.Sprintf(`{"kty": "OKP", "crv": "Ed25519", "use": "sig", "kid": %q, "x": %q}`, id, public))
	}
	f.answer(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"keys": [%s]}`, strings.Join(keys, ","))
	})
}

func (f *fixture) load(ctx context.Context) {
	loader := f.cache.Loader(slog.New(slog.NewTextHandler(&f.log, nil)))
	text := fmt.Sprintf("domain: d\nattributes: {consumer: {from: token, claim: sub, jwks_url: %q}}", f.url)
	set, problems := policy.Compile([]policy.File{{Name: "p.yaml", Data: []byte(text)}}, policy.Options{Tokens: policy.TokenOptions{JWKS: loader}})
	if len(problems) > 0 {
		f.Fatal(problems)
	}
	loader.Load(ctx)
	f.domain = set.Domain("d")
}

func (f *fixture) accepts(id string) bool {
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, jwt.MapClaims{"sub": "ann"})
	token.Header["kid"] = id
	text, err := token.SignedString(privateKey(id))
	if err != nil {
		f.Error(err)
	}
	return f.domain.Explain([]policy.Attribute{{Name: "token", Value: text}}).Attributes["consumer"] == "ann"
}

// expect uses a key, lets any fetch that this causes end, and checks a second use.
func (f *fixture) expect(id string, accepted bool, fetches int32) {
	f.Helper()
	f.accepts(id)
	<-f.cache.sets[f.url].last.Load().done
	if got := f.accepts(id); got != accepted || f.fetches.Load() != fetches {
		f.Fatalf("key %s: accepted is %v after %d fetches, want %v after %d", id, got, f.fetches.Load(), accepted, fetches)
	}
}

func (f *fixture) elapse(d time.Duration) {
	r := f.cache.sets[f.url]
	earlier := *r.last.Load()
	earlier.began = earlier.began.Add(-d)
	r.last.Store(&earlier)
}

func TestRotation(t *testing.T) {
	f := newFixture(t)
	f.publish("old")
	f.load(t.Context())
	f.expect("old", true, 1)

	f.publish("old", "new")
	f.expect("new", true, 2)
	f.expect("old", true, 2)

	f.publish("new")
	f.elapse(time.Minute)
	f.expect("old", true, 2)
	f.elapse(5 * time.Minute)
	f.expect("new", true, 3)
	f.expect("old", false, 4)
}

func TestUnknownKeysCauseFewFetches(t *testing.T) {
	f := newFixture(t)
	f.publish("a")
	f.load(t.Context())
	var callers sync.WaitGroup
	for i := range 50 {
		callers.Go(func() { f.accepts(fmt.Sprint(i)) })
	}
	callers.Wait()
	f.expect("b", false, 2)
	f.publish("b")
	f.expect("b", false, 2)
	f.elapse(retryInterval)
	f.expect("b", true, 3)
}

func TestReloadFetchesNothing(t *testing.T) {
	f := newFixture(t)
	f.publish("a")
	f.load(t.Context())
	f.load(t.Context())
	f.expect("a", true, 1)
}

func TestOutages(t *testing.T) {
	for cause, broken := range map[string]http.HandlerFunc{
		"status 503":    func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"not a JWK set": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"issuer": "us"}`) },
		"longer than":   func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat(" ", maxReplySize+1)) },
		"EOF": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "10")
		},
	} {
		t.Run(cause, func(t *testing.T) {
			f := newFixture(t)
			f.answer(broken)
			f.load(t.Context())
			f.expect("a", false, 1)

			f.publish("a")
			f.elapse(retryInterval)
			f.expect("a", true, 2)

			f.answer(broken)
			f.elapse(time.Hour)
			f.expect("a", true, 3)
			if log := f.log.String(); !strings.Contains(log, cause) || strings.Contains(log, "hunter2") {
				t.Errorf("want the cause and no password in:\n%s", log)
			}
		})
	}
}

func TestNothingWaitsForAFetchThatHangs(t *testing.T) {
	f, release := newFixture(t), make(chan struct{})
	defer close(release)
	f.answer(func(http.ResponseWriter, *http.Request) { <-release })
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	f.load(ctx)
	if f.accepts("a") || !f.cache.sets[f.url].last.Load().running() {
		t.Error("want the token refused while the fetch is under way")
	}
}
