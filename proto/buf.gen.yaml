version: v2
# go.mod pins the plugins. go run reuses the compiled packages of a build, which go tool does not.
plugins:
  - local: [go, run, google.golang.org/protobuf/cmd/protoc-gen-go]
    out: .
    opt: module=github.com/weirproject/weir
  - local: [go, run, google.golang.org/grpc/cmd/protoc-gen-go-grpc]
    out: .
    opt: module=github.com/weirproject/weir
  # The gateway has a package of its own, so that clients do not link it.
  - local: [go, run, github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-grpc-gateway]
    out: api/gateway
    opt: [standalone=true, module=github.com/weirproject/weir/api, grpc_api_configuration=proto/http.yaml]
  - local: [go, run, github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-openapiv2]
    out: api
    strategy: all
    opt: [grpc_api_configuration=proto/http.yaml, openapi_configuration=proto/openapi.yaml, allow_merge=true, merge_file_name=weir, json_names_for_fields=false]
