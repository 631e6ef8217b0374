package policy

import (
	"github.com/weirproject/weir/policy/internal/expression"
	"github.com/weirproject/weir/policy/internal/match"
	"github.com/weirproject/weir/policy/internal/spec"
)

// A when is an expression and the attributes that it reads. Nil always holds.
type when struct {
	expression *expression.Expression
	reads      []reference
}

// doubt tracks the expressions that a request leaves undecided. Either answer
// could favour the caller, who may have caused the failure. So the request is read
// twice, with all of them false and then true, and meets the limits of both readings.
type doubt struct {
	met, aboutAPI bool
	// assumed is the answer of an undecided expression in this reading.
	assumed bool
}

func (c *compiler) compileWhen(s spec.Expression, endpoint *match.Endpoint) *when {
	if s.Text == "" {
		return nil
	}
	compiled := c.expressions[s.Text]
	if compiled == nil {
		var err error
		if compiled, err = expression.Compile(s.Text, c.declared); err != nil {
			c.problems.Errorf(s.At, "when: %v", err)
			return nil
		}
		c.expressions[s.Text] = compiled
	}
	w := &when{expression: compiled}
	for _, name := range compiled.Attributes {
		w.reads = append(w.reads, c.compileReference(spec.Name{Text: name, At: s.At}, endpoint))
	}
	return w
}

func (w *when) holds(r *request) bool {
	if w == nil {
		return true
	}
	holds, decided := w.eval(r)
	if !decided {
		r.doubt.met = true
		return r.doubt.assumed
	}
	return holds
}

func (w *when) eval(r *request) (holds, decided bool) {
	r.arguments = r.arguments[:0]
	for i := range w.reads {
		r.arguments = append(r.arguments, w.reads[i].value(r))
	}
	return w.expression.Eval(r.arguments)
}

// readAgain starts the request's second reading, if it needs one and has not had it.
func (r *request) readAgain(d *Domain) bool {
	if !r.doubt.met || r.doubt.assumed {
		return false
	}
	r.doubt.assumed = true
	if r.doubt.aboutAPI {
		r.Values[apiSlot], r.Labels = "", nil
		d.apis.identify(r)
	}
	return true
}
