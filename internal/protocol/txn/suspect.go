package txn

import (
	"slices"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
)

// A suspect is a read that lost a sampled conflict. By then the stack that made it is gone,
// and noting every read's would be slow. So the next attempt takes the sample, when it
// reads the same cell. That may have been replaced, so the read at the same position
// stands in meanwhile.
type suspect struct {
	profiler *diag.Profiler
	cell     *cell.Cell // nil once it has been read
	position int        // from 1
	sample   uint64
}

// suspectIn returns a suspect for the read of lostOn, or nil if the conflict is not sampled.
func suspectIn(reads readList, lostOn *cell.Cell) *suspect {
	p := diag.Sampler()
	if p == nil || lostOn == nil {
		return nil
	}
	i := slices.IndexFunc(reads, func(r cell.Read) bool { return r.Cell() == lostOn })
	return &suspect{profiler: p, cell: lostOn, position: i + 1}
}

// check follows the read of c, at this position.
func (s *suspect) check(c *cell.Cell, position int) {
	if c == s.cell || position == s.position && s.sample == 0 {
		s.sample = s.profiler.Record(s.sample)
	}
	if c == s.cell {
		s.cell = nil
	}
}
