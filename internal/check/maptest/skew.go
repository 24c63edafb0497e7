package maptest

import (
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/tmds"
)

// A Skew is a TSC on which one core is ahead of the others. An attempt on that core takes
// the cells that others write for old, and so does not validate when it opens them.
type Skew struct{ now, lead atomic.Uint64 }

// NewSkew puts a Skew in place of the clock until the test ends.
func NewSkew(t *testing.T) *Skew {
	s := new(Skew)
	s.now.Store(clock.Now())
	clock.Inject(func() uint64 { return s.now.Add(1) + s.lead.Load() })
	t.Cleanup(func() { clock.Select(os.Getenv("TMDS_CLOCK")) })
	return s
}

// Ahead has tx, which has no reading of this clock yet, take one on the core that leads.
// Writers use the clock from then on.
func (s *Skew) Ahead(tx tmds.Tx) {
	catchUp := NewCatchUp()
	s.lead.Store(1 << 20)
	defer s.lead.Store(0)
	catchUp(tx)
}

// Behind runs f on a core that lags, and waits for it.
func (*Skew) Behind(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}
