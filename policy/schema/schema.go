// Package schema holds the JSON Schema of policy files, for editors.
package schema

import _ "embed"

//go:embed policy.schema.json
var text string

// JSON returns the schema. It checks form alone, so a policy that fits it may still
// fail to compile.
func JSON() string { return text }
