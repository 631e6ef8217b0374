package policy_test

import (
	"testing"

	"github.com/weirproject/weir/policy"
)

func TestFilesWithoutRules(t *testing.T) {
	const empty = `a.yaml:1:1: the file is empty; give it a "domain", or remove it`
	for text, want := range map[string]string{"": empty, "# nothing\n---\n": empty, "name: dump\ndomain: d": ""} {
		files := []policy.File{{Name: "a.yaml", Data: []byte(text)}}
		if _, problems := policy.Compile(files, policy.Options{}); problems.Err() != nil {
			t.Errorf("%q by default: %v", text, problems.Err())
		}
		got := ""
		if _, problems := policy.Compile(files, policy.Options{NoBlankFiles: true}); problems.Err() != nil {
			got = problems.Err().Error()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
