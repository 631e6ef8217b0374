package simulate

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-isatty"
)

const (
	progressAfter = time.Second
	progressEvery = 100 * time.Millisecond
	progressWidth = 30
)

// A Progress draws how much of the logs has been read, once that has taken a while.
type Progress struct {
	out         io.Writer // nil unless it is a terminal
	read, total int64
	// unsized is set if a log is a pipe.
	unsized, drawn bool
	due            time.Time
}

// NewProgress returns a bar that stays silent unless out is a terminal.
func NewProgress(out io.Writer) *Progress {
	if file, ok := out.(*os.File); !ok || !isatty.IsTerminal(file.Fd()) {
		return &Progress{}
	}
	return &Progress{out: out, due: time.Now().Add(progressAfter)}
}

// Follow returns a reader of log that moves the bar.
func (p *Progress) Follow(log io.Reader) io.Reader {
	if p.out == nil {
		return log
	}
	var size int64
	if file, ok := log.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	p.total, p.unsized = p.total+size, p.unsized || size == 0
	return io.TeeReader(log, (*progressCounter)(p))
}

// Clear wipes the bar.
func (p *Progress) Clear() {
	if p.drawn {
		p.draw("")
	}
}

func (p *Progress) draw(text string) {
	_, _ = io.WriteString(p.out, "\r\x1b[K"+text) // A lost bar harms nothing.
	p.drawn = true
}

type progressCounter Progress

func (c *progressCounter) Write(data []byte) (int, error) {
	c.read += int64(len(data))
	if now := time.Now(); now.After(c.due) {
		c.due = now.Add(progressEvery)
		text := count(c.read/1e6) + " MB read"
		if !c.unsized {
			part := min(float64(c.read)/float64(c.total), 1)
			text = fmt.Sprintf("[%-*s] %3.0f%%  %s", progressWidth, strings.Repeat("=", int(part*progressWidth)), 100*part, text)
		}
		(*Progress)(c).draw(text)
	}
	return len(data), nil
}
