package main

import (
	"io"
	"strings"
	"text/tabwriter"

	"github.com/weirproject/weir/cmd/weir/internal/terminal"
)

// A table is a title above aligned columns. One without rows prints its ifEmpty, if any.
type table struct {
	title, ifEmpty string
	columns        []string
	rows           [][]string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func writeTables(out io.Writer, tables []table) error {
	var blocks []string
	for _, t := range tables {
		switch {
		case len(t.rows) > 0:
			lines := []string{t.title, tableLine(t.columns)}
			for _, row := range t.rows {
				lines = append(lines, tableLine(row))
			}
			blocks = append(blocks, strings.Join(lines, "\n")+"\n")
		case t.ifEmpty != "":
			blocks = append(blocks, terminal.Printable(t.ifEmpty)+"\n")
		}
	}
	const gap = 2
	aligned := tabwriter.NewWriter(out, 0, 0, gap, ' ', 0)
	if _, err := io.WriteString(aligned, strings.Join(blocks, "\n")); err != nil {
		return err
	}
	return aligned.Flush()
}

func tableLine(cells []string) string {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		if texts[i] = terminal.Printable(cell); cell == "" {
			texts[i] = "-"
		}
	}
	return "  " + strings.Join(texts, "\t")
}
