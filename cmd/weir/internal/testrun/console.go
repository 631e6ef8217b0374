package testrun

import (
	"fmt"
	"io"

	"github.com/weirproject/weir/cmd/weir/internal/terminal"
)

// A console prints results as they come, and keeps the first error in doing so.
type console struct {
	out     io.Writer
	verbose bool
	err     error
}

func (c *console) printf(format string, args ...any) {
	if c.err == nil {
		_, c.err = fmt.Fprintf(c.out, format, args...)
	}
}

func (c *console) result(r result) {
	if r.outcome == passed && !c.verbose {
		return
	}
	label := [...]string{passed: "ok", failed: "FAIL", broken: "ERROR"}[r.outcome]
	c.printf("%-5s %s\n", label, terminal.Printable(r.name))
	for _, message := range r.messages {
		c.printf("      %s\n", terminal.Printable(message))
	}
}

func (c *console) summary(results []result) {
	c.printf("%d passed, %d failed", count(results, passed), count(results, failed))
	if n := count(results, broken); n > 0 {
		c.printf(", %d could not be run", n)
	}
	c.printf("\n")
}
