package server_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/server"
)

func TestAdminStatusFollowsReloads(t *testing.T) {
	f := startWith(t, server.Config{Store: stoppedClockStore(t)})
	client := weirv1.NewAdminServiceClient(f.dialAdmin(insecure.NewCredentials()))
	read := func() *weirv1.GetStatusResponse {
		reply, err := client.GetStatus(t.Context(), &weirv1.GetStatusRequest{})
		if err != nil {
			t.Fatal(err)
		}
		return reply
	}
	f.server.ReloadFailed(errors.New("\xff" + strings.Repeat("é", 1<<20)))
	if got := read(); got.GetLoadTime() != nil || got.GetReloadErrorTime() == nil || len(got.GetReloadError()) > 17<<10 || !strings.HasSuffix(got.GetReloadError(), "…") {
		t.Errorf("before a first policy, the status is %.300v", got)
	}
	f.server.SetPolicy(compile(t, "{domain: shop, limits: [{name: all, rate: 1/s}]}"))
	if got := read(); got.GetLoadTime() == nil || got.GetReloadErrorTime() != nil || got.GetReloadError() != "" || len(got.GetDomains()) != 1 {
		t.Errorf("after it, the status is %.300v", got)
	}
	if _, err := client.GetStatus(t.Context(), &weirv1.GetStatusRequest{Domain: "shpo"}); status.Code(err) != codes.NotFound {
		t.Errorf("a misspelt domain gives %v", err)
	}
}

func TestAdminStatusCountsByDomain(t *testing.T) {
	f := start(t, `{domain: a, limits: [{name: all, rate: 2/h}, {name: idle, rate: 1/h, per: [user]}]}
---
{domain: b, limits: [{name: all, rate: 1/h, shadow: true}]}`)
	for _, domain := range []string{"a", "a", "a", "b", "b"} {
		f.postJSON(`{"domain": "` + domain + `", "descriptors": [{"entries": [{"key": "path", "value": "/"}]}]}`)
	}
	a := &weirv1.LimitDecisions{Domain: "a", Limit: "all", Allowed: 2, Refused: 1}
	b := &weirv1.LimitDecisions{Domain: "b", Limit: "all", Allowed: 1, ShadowRefused: 1}
	client := weirv1.NewAdminServiceClient(f.dialAdmin(insecure.NewCredentials()))
	for domain, want := range map[string][]*weirv1.LimitDecisions{"": {a, b}, "b": {b}} {
		got, err := client.GetStatus(t.Context(), &weirv1.GetStatusRequest{Domain: domain})
		if diff := cmp.Diff(want, got.GetDecisions(), protocmp.Transform()); err != nil || diff != "" {
			t.Errorf("domain %q gives %v (-want +got):\n%s", domain, err, diff)
		}
	}
}
