package kube

import (
	"slices"
	"strconv"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
)

// trials compile versions together. A result lasts into the next round, so that a
// change in one domain tries no other again.
type trials struct {
	options        policy.Options
	files          *fileSet
	recent, former map[string]diag.List
}

func (t *trials) begin(files *fileSet) {
	if files != t.files {
		t.recent = nil
	}
	t.files, t.former, t.recent = files, t.recent, map[string]diag.List{}
}

func (t *trials) withFiles(domain string, versions []*version) diag.List {
	if !slices.Contains(t.files.domains, domain) {
		return t.compile(nil, versions)
	}
	return t.compile(t.files.files, versions)
}

func (t *trials) alone(v *version) diag.List { return t.compile(nil, []*version{v}) }

func (t *trials) compile(files []policy.File, versions []*version) diag.List {
	key := strconv.AppendInt(nil, int64(len(files)), 10)
	for _, v := range versions {
		key = strconv.AppendInt(append(key, ' '), int64(v.id), 10)
	}
	problems, known := t.recent[string(key)]
	if known {
		return problems
	}
	if problems, known = t.former[string(key)]; !known {
		_, problems = policy.Compile(withVersions(files, versions), t.options)
	}
	t.recent[string(key)] = problems
	return problems
}
