package terminal

import (
	"io"
	"strings"
	"text/tabwriter"
)

// A Table is a title above aligned columns. One without rows prints its IfEmpty, if any.
type Table struct {
	Title, IfEmpty string
	Columns        []string
	Rows           [][]string
}

// Add adds a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// WriteTables writes tables with a blank line between them. They may hold any text.
func WriteTables(out io.Writer, tables []Table) error {
	var blocks []string
	for _, t := range tables {
		switch {
		case len(t.Rows) > 0:
			lines := []string{Printable(t.Title), tableLine(t.Columns)}
			for _, row := range t.Rows {
				lines = append(lines, tableLine(row))
			}
			blocks = append(blocks, strings.Join(lines, "\n")+"\n")
		case t.IfEmpty != "":
			blocks = append(blocks, Printable(t.IfEmpty)+"\n")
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
		if texts[i] = Printable(cell); cell == "" {
			texts[i] = "-"
		}
	}
	return "  " + strings.Join(texts, "\t")
}
