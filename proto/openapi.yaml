# The head of api/weir.swagger.json, which takes it from the first of its files.
openapiOptions:
  file:
    - file: weir/v1/admin.proto
      option:
        info: {title: Weir, version: v1}
