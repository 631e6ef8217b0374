package generate

import (
	"context"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"cel.dev/cel-go/cel"
	routev3 "github.com/envoyproxy/go-control-plane/envoy/config/route/v3"
	commonv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/common/ratelimit/v3"
	metadatav3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/header_to_metadata/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ratelimit/v3"
	exprv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/rate_limit_descriptors/expr/v3"
	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server"
)

// An exchange is an HTTP request, and what becomes of it around the rate limit filter.
type exchange struct {
	method, host, target, peer string
	header, response           http.Header
	// metadata is what earlier filters set, by namespace and keys between colons.
	metadata map[string]string
}

// values returns the lines of a request header.
func (x *exchange) values(name string) []string {
	if value := map[string]string{":method": x.method, ":authority": x.host, ":path": x.target}[name]; value != "" {
		return []string{value}
	}
	return x.header.Values(name)
}

// A model does what Envoy's rate limit filter does with a configuration, and calls a real
// Weir. It fails the test on any action that it does not know.
type model struct {
	*config
	t      *testing.T
	filter *filterv3.RateLimit
	copier *metadatav3.Config
	items  []*routev3.RateLimit
	weir   rlsv3.RateLimitServiceClient
	cel    *cel.Env
	// forwarded are the headers that the backend last got.
	forwarded http.Header
}

func newModel(t *testing.T, policy string, args ...string) *model {
	t.Helper()
	m := &model{config: generated(t, policy, args...), t: t, filter: new(filterv3.RateLimit), copier: new(metadatav3.Config)}
	for _, f := range m.manager.GetHttpFilters() {
		switch f.GetName() {
		case "envoy.filters.http.ratelimit":
			must(t, f.GetTypedConfig().UnmarshalTo(m.filter))
		case "envoy.filters.http.header_to_metadata":
			must(t, f.GetTypedConfig().UnmarshalTo(m.copier))
		}
	}
	m.items = m.host.GetRateLimits()
	for _, item := range m.items {
		item.HitsAddend = nil // Envoy honours it only in a filter's own settings.
	}
	if packed := m.host.GetTypedPerFilterConfig()["envoy.filters.http.ratelimit"]; packed != nil {
		perRoute := new(filterv3.RateLimitPerRoute)
		must(t, packed.UnmarshalTo(perRoute))
		m.items = perRoute.GetRateLimits()
	}
	conn, err := grpc.NewClient(serve(t, policy).GRPC.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	m.weir = rlsv3.NewRateLimitServiceClient(conn)
	m.cel, err = cel.NewEnv(cel.Variable("request.headers", cel.MapType(cel.StringType, cel.StringType)))
	must(t, err)
	return m
}

// serve starts a Weir whose clock stands still.
func serve(t *testing.T, text string) server.Listeners {
	t.Helper()
	set, problems := policy.Compile([]policy.File{{Name: "policy.yaml", Data: []byte(text)}}, policy.Options{})
	must(t, problems.Err())
	store := memstore.New(memstore.Options{Now: func() time.Time { return time.Unix(1_800_000_000, 0) }})
	s, err := server.New(server.Config{Policy: set, Store: store, Headers: server.XRateLimitHeaders})
	must(t, err)
	listen := func() net.Listener {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		return l
	}
	listeners, stopped := server.Listeners{GRPC: listen(), HTTP: listen()}, make(chan error)
	ctx, stop := context.WithCancel(context.Background())
	go func() { stopped <- s.Serve(ctx, listeners) }()
	t.Cleanup(func() {
		stop()
		must(t, <-stopped)
		store.Close()
	})
	return listeners
}

// handle returns Weir's answer to the first call.
func (m *model) handle(x exchange) *rlsv3.RateLimitResponse {
	m.t.Helper()
	if x.header = x.header.Clone(); x.header == nil {
		x.header = http.Header{}
	}
	if m.manager.GetUseRemoteAddress().GetValue() {
		x.header.Add(forwardedFor, x.peer)
	}
	answer := m.call(&x, false)
	if answer.GetOverallCode() == rlsv3.RateLimitResponse_OK {
		m.forward(&x)
	}
	m.call(&x, true) // Also after a refusal.
	return answer
}

func (m *model) forward(x *exchange) {
	for _, add := range m.host.GetRequestHeadersToAdd() {
		if add.GetAppendAction().String() != "OVERWRITE_IF_EXISTS" {
			m.t.Fatalf("unknown way to add a header: %v", add)
		}
		name, value := add.GetHeader().GetKey(), m.format(x, add.GetHeader().GetValue())
		if len(x.values(name)) > 0 && (value != "" || add.GetKeepEmptyValue()) {
			x.header.Set(name, value)
		}
	}
	m.forwarded = x.header
	for _, rule := range m.copier.GetResponseRules() {
		to := rule.GetOnHeaderPresent()
		x.metadata = map[string]string{to.GetMetadataNamespace() + ":" + to.GetKey(): x.response.Get(rule.GetHeader())}
	}
}

func (m *model) call(x *exchange, streamDone bool) *rlsv3.RateLimitResponse {
	request := &rlsv3.RateLimitRequest{Domain: m.filter.GetDomain()}
	for _, item := range m.items {
		if d := m.describe(x, item); d != nil && item.GetApplyOnStreamDone() == streamDone {
			request.Descriptors = append(request.Descriptors, d)
		}
	}
	if len(request.GetDescriptors()) == 0 {
		return &rlsv3.RateLimitResponse{OverallCode: rlsv3.RateLimitResponse_OK}
	}
	answer, err := m.weir.ShouldRateLimit(m.t.Context(), request)
	must(m.t, err)
	return answer
}

// describe returns nil if Envoy drops the descriptor.
func (m *model) describe(x *exchange, item *routev3.RateLimit) *commonv3.RateLimitDescriptor {
	d := new(commonv3.RateLimitDescriptor)
	for _, action := range item.GetActions() {
		switch key, values, skips := m.apply(x, action); {
		case len(values) > 0:
			d.Entries = append(d.Entries, &commonv3.RateLimitDescriptor_Entry{Key: key, Value: values[0]})
		case !skips:
			return nil
		}
	}
	if d.HitsAddend = item.GetHitsAddend().GetNumber(); item.GetHitsAddend().GetFormat() != "" {
		cost, err := strconv.ParseFloat(m.format(x, item.GetHitsAddend().GetFormat()), 64)
		if err != nil || cost < 0 || cost > 1e9 {
			return nil
		}
		d.HitsAddend = wrapperspb.UInt64(uint64(cost))
	}
	return d
}

// apply returns an action's key, the values of which it takes the first, and whether it
// spares the descriptor if there are none.
func (m *model) apply(x *exchange, action *routev3.RateLimit_Action) (key string, values []string, skips bool) {
	if a := action.GetGenericKey(); a != nil {
		// As under the runtime flag that makes it a format string.
		return a.GetDescriptorKey(), []string{m.format(x, a.GetDescriptorValue())}, false
	}
	if a := action.GetRequestHeaders(); a != nil {
		return a.GetDescriptorKey(), x.values(a.GetHeaderName()), a.GetSkipIfAbsent()
	}
	if a := action.GetQueryParameters(); a != nil {
		_, text, _ := strings.Cut(x.target, "?")
		parameters, err := url.ParseQuery(text)
		must(m.t, err)
		return a.GetDescriptorKey(), parameters[a.GetQueryParameterName()], a.GetSkipIfAbsent()
	}
	if a := action.GetMetadata(); a != nil {
		path := a.GetMetadataKey().GetKey()
		for _, segment := range a.GetMetadataKey().GetPath() {
			path += ":" + segment.GetKey()
		}
		if value := x.metadata[path]; value != "" {
			values = []string{value}
		}
		return a.GetDescriptorKey(), values, a.GetSkipIfAbsent()
	}
	if action.GetRemoteAddress() != nil {
		chain := strings.Split(strings.Join(x.values(forwardedFor), ","), ",")
		if i := len(chain) - 1 - int(m.manager.GetXffNumTrustedHops()); i >= 0 && chain[i] != "" {
			return "remote_address", []string{strings.TrimSpace(chain[i])}, false
		}
		return "remote_address", []string{x.peer}, false
	}
	a := new(exprv3.Descriptor)
	must(m.t, action.GetExtension().GetTypedConfig().UnmarshalTo(a))
	return a.GetDescriptorKey(), m.evaluate(x, a.GetText()), a.GetSkipIfError()
}

// evaluate returns nothing on an error.
func (m *model) evaluate(x *exchange, expression string) []string {
	headers := map[string]string{}
	for name, lines := range x.header {
		headers[strings.ToLower(name)] = strings.Join(lines, ",")
	}
	tree, issues := m.cel.Compile(expression)
	must(m.t, issues.Err())
	program, err := m.cel.Program(tree)
	must(m.t, err)
	result, _, err := program.Eval(map[string]any{"request.headers": headers})
	if err != nil {
		return nil
	}
	return []string{result.Value().(string)}
}

var formatField = regexp.MustCompile(`%(REQ|DYNAMIC_METADATA)\(([^)]*)\)%`)

func (m *model) format(x *exchange, text string) string {
	return formatField.ReplaceAllStringFunc(text, func(field string) string {
		parts := formatField.FindStringSubmatch(field)
		if parts[1] == "REQ" {
			return x.header.Get(parts[2])
		}
		return x.metadata[parts[2]]
	})
}

// keys returns those of the entries that a request with every attribute would get.
func (m *model) keys() (keys []string) {
	for _, action := range m.items[0].GetActions() {
		key, _, _ := m.apply(new(exchange), action)
		keys = append(keys, key)
	}
	slices.Sort(keys)
	return keys
}
