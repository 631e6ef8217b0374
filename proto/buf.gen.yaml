version: v2
plugins:
  - local: [go, tool, protoc-gen-go]
    out: .
    opt: module=github.com/weirproject/weir
  - local: [go, tool, protoc-gen-go-grpc]
    out: .
    opt: module=github.com/weirproject/weir
  # The gateway has a package of its own, so that clients do not link it.
  - local: [go, tool, protoc-gen-grpc-gateway]
    out: api/gateway
    opt: [standalone=true, module=github.com/weirproject/weir/api, grpc_api_configuration=proto/http.yaml]
  - local: [go, tool, protoc-gen-openapiv2]
    out: api
    strategy: all
    opt: [grpc_api_configuration=proto/http.yaml, allow_merge=true, merge_file_name=weir, json_names_for_fields=false]
