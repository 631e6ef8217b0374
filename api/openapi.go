// Package api holds the description of Weir's HTTP API.
package api

import _ "embed"

// OpenAPI describes the routes of weir.v1, in JSON.
//
//go:embed weir.swagger.json
var OpenAPI string
