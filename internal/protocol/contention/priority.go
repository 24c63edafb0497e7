package contention

import (
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A priority is an operation's age, and what other goroutines need to know about the operation.
// It lasts through all the operation's attempts.
type priority struct {
	age       uint64        // lower is older, and wins
	term      atomic.Int64  // a time.Duration: that of the operation's next lease
	goroutine atomic.Uint64 // the operation's, once a reservation has named it
	over      park.Event    // the operation has ended, or gone to sleep

	// These are for the irrevocable token.
	delays           atomic.Uint32 // how many tokens have been in the operation's way
	lastDelay        atomic.Uint64 // the number of the last of them
	callsIrrevocably atomic.Bool   // the operation has been found waiting for the token itself
	blocked          atomic.Bool   // a token has waited in vain for the current attempt to end
}

// ages is the last age, or number of a token, that was given out.
var ages atomic.Uint64

// drawPriority returns the youngest priority.
func drawPriority() *priority {
	p := &priority{age: ages.Add(1)}
	p.term.Store(int64(FirstTerm))
	p.over.Init()
	return p
}

// extendTerm makes the term of the operation's next lease at least this long.
func (p *priority) extendTerm(atLeast time.Duration) {
	p.term.Store(max(p.term.Load(), int64(min(atLeast, LongestTerm))))
}
