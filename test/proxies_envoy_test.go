package test

import (
	"encoding/json"
	"os"
	"testing"

	bootstrapv3 "github.com/envoyproxy/go-control-plane/envoy/config/bootstrap/v3"
	_ "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_authz/v3" // The types that the example names.
	_ "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/router/v3"
	_ "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/network/http_connection_manager/v3"
	_ "github.com/envoyproxy/go-control-plane/envoy/extensions/upstreams/http/v3"
	"go.yaml.in/yaml/v4"
	"google.golang.org/protobuf/encoding/protojson"
)

func TestExtAuthzExampleFitsEnvoysSchema(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../deploy/envoy/ext-authz.yaml")
	must(t, err)
	var tree map[string]any
	must(t, yaml.Unmarshal(text, &tree))
	text, err = json.Marshal(tree)
	must(t, err)
	var bootstrap bootstrapv3.Bootstrap
	must(t, protojson.Unmarshal(text, &bootstrap))
	must(t, bootstrap.ValidateAll())
}
