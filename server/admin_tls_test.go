package server_test

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/weirproject/weir/internal/testenv"
	"github.com/weirproject/weir/internal/tlsfiles"
	"github.com/weirproject/weir/server"
	"github.com/weirproject/weir/server/internal/admin"
)

func TestOnlyVerifiedClientsLetAdminLeaveLoopbackAndHaveASubject(t *testing.T) {
	const id = "spiffe://mesh/ops"
	ca := testenv.NewAuthority(t)
	own := ca.Issue(t, "127.0.0.1")
	for clientCA, want := range map[string]string{"": "", ca.CertFile: id} {
		config, err := tlsfiles.Server(tlsfiles.Options{Cert: own.CertFile, Key: own.KeyFile, CA: clientCA})
		if err != nil {
			t.Fatal(err)
		}
		s, err := server.New(server.Config{Store: stoppedClockStore(t), AdminTLS: config})
		if err != nil {
			t.Fatal(err)
		}
		if err := s.Check(server.Listeners{Admin: publicListener{}}); (err == nil) != (clientCA != "") {
			t.Errorf("with client CA %q, Check gives %v", clientCA, err)
		}

		echo := httptest.NewUnstartedServer(admin.Identify(config, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, admin.Subject(r))
		})))
		echo.Listener = tls.NewListener(echo.Listener, config)
		echo.Start()
		t.Cleanup(echo.Close)
		client := http.Client{Transport: &http.Transport{
			TLSClientConfig: &tls.Config{RootCAs: ca.Pool, Certificates: []tls.Certificate{ca.Issue(t, id).TLS}},
		}}
		resp, err := client.Get("https://" + echo.Listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || string(got) != want {
			t.Errorf("the subject is %q (error %v), want %q", got, err, want)
		}
	}
}
