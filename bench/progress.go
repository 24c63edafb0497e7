package main

import (
	"fmt"
	"io"
	"os"

	"github.com/mattn/go-isatty"
)

// progress keeps one line of a terminal up to date. It draws only when told,
// between runs: an animated bar would compete with the subjects.
type progress struct{ w io.Writer }

// progressWidth fits the narrowest usual terminal, so the line never wraps.
const progressWidth = 79

// newProgress returns a progress that stays silent unless w is a terminal.
func newProgress(w io.Writer) progress {
	if f, ok := w.(*os.File); ok && isatty.IsTerminal(f.Fd()) {
		return progress{w}
	}
	return progress{io.Discard}
}

func (p progress) show(done, total int, what string) {
	p.draw(fmt.Sprintf("%3d%% %s", 100*done/total, what))
}

func (p progress) clear() { p.draw("") }

func (p progress) draw(line string) {
	fmt.Fprintf(p.w, "\r%-*.*s\r", progressWidth, progressWidth, line)
}
