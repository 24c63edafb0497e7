package ablation

import (
	"context"
	"fmt"
	"strings"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/internal/check/overlay"
)

// The subjects that run on a library with one technique taken out.
const (
	wholePath   = "whole-path" // a search keeps every cell that it opens as a witness
	backoffOnly = "backoff"    // a transaction that keeps losing only backs off, and never gains priority
)

// edits takes those techniques out. The library has no switches for them, so each
// subject runs in a build of its own. An edit replaces the one place in a file that reads from.
var edits = []struct{ subject, file, from, to string }{
	// Send every open down the slow path, and record it there.
	{wholePath, "internal/protocol/txn/read.go", "d.kind >= reading || d.manager.Reservation != nil || d.suspect != nil {", "true {"},
	{wholePath, "internal/protocol/txn/read.go", "\treturn d.open(c)\n}", "\tw = d.open(c)\n\tif w.Valid() {\n\t\td.record(w, cell.AnyKey)\n\t}\n\treturn w\n}"},

	{backoffOnly, "internal/protocol/contention/manager.go", "if m.score < reserveScore {", "if true {"},
}

// variants has one build for each subject, which all its rows share.
var variants = map[string]*harness.Variant{
	wholePath:   variant(wholePath, "./bench"),
	backoffOnly: variant(backoffOnly, "./bench"),
}

// ablated returns s on the library that has the edits for its name.
func ablated(s harness.Subject) harness.Subject {
	s.Variant = variants[s.Name]
	return s
}

// variant returns the program in the directory pkg, on the library that has subject's edits.
func variant(subject, pkg string) *harness.Variant {
	return &harness.Variant{Name: subject, Build: func(ctx context.Context, executable string) error {
		o, err := edited(subject)
		if err != nil {
			return fmt.Errorf("needs the source, to build an edited copy of the library: %w", err)
		}
		var log strings.Builder
		if err := o.Go(ctx, &log, "build", "-buildvcs=false", "-o", executable, pkg); err != nil {
			return fmt.Errorf("building an edited copy of the library: %w\n%s", err, &log)
		}
		return nil
	}}
}

func edited(subject string) (*overlay.Overlay, error) {
	o, err := overlay.New()
	if err != nil {
		return nil, err
	}
	for _, e := range edits {
		if e.subject != subject {
			continue
		}
		if err := o.Replace(e.file, e.from, e.to); err != nil {
			return nil, fmt.Errorf("%w; update the edit in bench/internal/ablation/edits.go", err)
		}
	}
	return o, nil
}
