package server_test

import (
	"bytes"
	"context"
	"net/http"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server"
)

// check sends an AttributeContext, written in protojson. Each "~~" in it goes out as
// bytes that are not UTF-8.
func (f *fixture) check(ctx context.Context, attributes string) (*authv3.CheckResponse, error) {
	f.t.Helper()
	var req authv3.CheckRequest
	if err := protojson.Unmarshal([]byte(`{"attributes": `+attributes+`}`), &req); err != nil {
		f.t.Fatal(err)
	}
	wire, err := proto.Marshal(&req)
	if err != nil {
		f.t.Fatal(err)
	}
	var raw emptypb.Empty
	raw.ProtoReflect().SetUnknown(bytes.ReplaceAll(wire, []byte("~~"), []byte("\xff\xfe")))
	resp := new(authv3.CheckResponse)
	return resp, f.conn.Invoke(ctx, authv3.Authorization_Check_FullMethodName, &raw, resp)
}

// authorize returns what Envoy would make of the answer, with 200 for a request that passes.
func (f *fixture) authorize(ctx context.Context, attributes string) httpReply {
	f.t.Helper()
	resp, err := f.check(ctx, attributes)
	if err == nil {
		err = resp.ValidateAll()
	}
	if err != nil {
		f.t.Fatal(err)
	}
	reply, headers := httpReply{status: 200, header: http.Header{}}, resp.GetOkResponse().GetResponseHeadersToAdd()
	if denied := resp.GetDeniedResponse(); resp.GetStatus().GetCode() != 0 {
		reply.status, reply.body, headers = int(denied.GetStatus().GetCode()), denied.GetBody(), denied.GetHeaders()
	}
	for _, h := range headers {
		reply.header.Add(h.GetHeader().GetKey(), h.GetHeader().GetValue())
	}
	return reply
}

func TestExtAuthzLimitsByTheRequest(t *testing.T) {
	f := start(t, doorsPolicy)
	login := func(source, chain string) httpReply {
		return f.authorize(t.Context(), `{"source": {"address": {"socketAddress": {"address": "`+source+`", "portValue": 4711}}},
			"request": {"http": {"method": "POST", "path": "//login?a=~~", "headers": {"x-forwarded-for": "`+chain+`"}}}}`)
	}
	login("192.0.2.1", "").expect(t, 200, "", `RateLimit: "login";r=0;t=60`, "Retry-After")
	login("192.0.2.1", "198.51.100.1").expect(t, 403, "Slow\ndown.", "Retry-After: 60", "Content-Type: text/plain; charset=utf-8")
	login("127.0.0.1", "192.0.2.1,127.0.0.1").expect(t, 403, "Slow\ndown.")
	login("192.0.2.2", "192.0.2.1").expect(t, 200, "")

	f.authorize(t.Context(), `{"contextExtensions": {"api": "quick"}}`).expect(t, 200, "", `RateLimit-Policy: "quick";q=10;w=1`)
}

func TestDoorsShareBucketsWhateverTheBytes(t *testing.T) {
	f := start(t, doorsPolicy)
	const inMap = `{"request": {"http": {"headerMap": {"headers": [{"key": "x-api-key", "rawValue": "//4="}]}}}}`
	f.authorize(t.Context(), `{"request": {"http": {"host": "~~", "headers": {"x-api-key": "~~", "~~": "a"}}}}`).expect(t, 200, "")
	f.forward(forwardShop, "X-Api-Key: \xff\xfe").expect(t, 204, "")
	f.authorize(t.Context(), inMap).expect(t, 429, tooMany)
}

func TestDoorsFailUntilTheFirstPolicy(t *testing.T) {
	f := startWith(t, server.Config{Store: stoppedClockStore(t)})
	const named = `{"contextExtensions": {"domain": "shop"}}`
	for _, attributes := range []string{named, `{}`} {
		if _, err := f.check(t.Context(), attributes); status.Code(err) != codes.Unavailable {
			t.Errorf("%s: got %v, want Unavailable", attributes, err)
		}
	}
	f.forward(forwardShop).expect(t, 503, "no rate limit configuration loaded")

	f.server.SetPolicy(compile(t, doorsPolicy))
	f.authorize(t.Context(), named).expect(t, 200, "")
	f.forward(forwardShop).expect(t, 204, "")
}

func TestExtAuthzChoosesADomain(t *testing.T) {
	set, problems := policy.Compile([]policy.File{
		{Name: "a.yaml", Data: []byte("{domain: a, limits: [{name: shut, rate: 0/s, message: a}]}")},
		{Name: "b.yaml", Data: []byte("{domain: b, limits: [{name: shut, rate: 0/s, message: b, status: 418}]}")},
		{Name: "old.yaml", Data: []byte("{domain: old, descriptors: [{key: path}]}")},
	}, policy.Options{})
	if err := problems.Err(); err != nil {
		t.Fatal(err)
	}
	f := startWith(t, server.Config{Policy: set, Store: stoppedClockStore(t)})
	inA := metadata.AppendToOutgoingContext(t.Context(), "weir-domain", "a")
	f.authorize(inA, `{}`).expect(t, 429, "a")
	f.authorize(inA, `{"contextExtensions": {"domain": "b"}}`).expect(t, 429, "b")
	f.authorize(inA, `{"contextExtensions": {"domain": "typo"}}`).expect(t, 200, "")

	_, err := f.check(t.Context(), `{"request": {"http": {"headers": {"weir-domain": "a"}}}}`)
	if status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), "context_extensions") {
		t.Errorf("no domain among several gives %v", err)
	}
	if _, err = f.check(t.Context(), `{"contextExtensions": {"domain": "old"}}`); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a domain of descriptors gives %v", err)
	}
}
