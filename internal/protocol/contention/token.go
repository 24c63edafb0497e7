package contention

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Token is the irrevocable token of one call of Irrevocably. While it is held, every other
// goroutine's commit waits. So nothing that the holder has read can change, and it never loses.
//
// Calls get the token in the order they came. A steady stream of them must not starve anybody
// else, so between one and the next:
//
//   - Each commit that the first held back makes one try. A commit runs no user code and overrides
//     reservations, so waiting for it needs no lease.
//   - Each operation that several tokens have delayed gets time to finish, under a lease.
type Token struct {
	lease     park.Lease // with no term
	number    uint64     // not 0
	goroutine uint64
	ahead     atomic.Pointer[Token] // in the line, until this one's turn has come

	mu       sync.Mutex
	released bool          // it holds back no more commits
	commits  []*heldCommit // that it has held back
	delayed  []*priority   // of the operations that the next token has to wait for

	// The rest belongs to the holder's goroutine.
	reads   *[]cell.Read        // the holder's read set
	index   map[*cell.Cell]bool // of that, made on demand
	indexed int                 // how many reads are in index
}

// A heldCommit makes the next token wait for a commit.
type heldCommit struct {
	token *Token
	done  park.Event // the commit has made its try
}

var tokens struct {
	last atomic.Pointer[Token] // the end of the line

	// Every writer reads held, so it has a cache line to itself.
	_    [mem.CacheLine]byte
	held atomic.Pointer[Token]
	_    [mem.CacheLine]byte
}

const (
	// maxDelays is how many tokens must be in an operation's way before the next waits for it. If
	// every token waited, a line of them would move at the pace of the slowest body.
	maxDelays = 8

	// delayTerms is how long the next then waits: time to end a doomed attempt and make another.
	delayTerms = 3
)

// HeldToken returns the token that holds writers back, or nil. A commit calls it with all its
// locks held. If it sees none, a later holder finds those cells locked, and waits for the commit.
func HeldToken() *Token { return tokens.held.Load() }

// HoldsToken reports whether the caller's goroutine holds the token.
func HoldsToken() bool {
	t := HeldToken()
	return t != nil && t.goroutine == park.Goroutine()
}

// AwaitToken returns when it is the caller's turn to call Hold. reads is the caller's read set.
func AwaitToken(reads *[]cell.Read) *Token {
	if HoldsToken() {
		panic("tmds: Irrevocably inside a transaction would wait for itself; " +
			"call it outside, or use the enclosing Tx")
	}
	t := &Token{number: ages.Add(1), goroutine: park.Goroutine(), reads: reads}
	ahead := t.lineUp()
	if ahead == nil {
		t.lease.Follow(nil, nil)
		return t
	}
	t.lease.Follow(nil, &ahead.lease)
	ahead.awaitDelayed()
	t.ahead.Store(nil)
	return t
}

// lineUp puts t last in line, and returns the token ahead of it, if any.
func (t *Token) lineUp() *Token {
	t.lease.Init(0)
	for {
		ahead := tokens.last.Load()
		if ahead != nil {
			t.lease.Behind(&ahead.lease)
			t.ahead.Store(ahead)
		}
		if tokens.last.CompareAndSwap(ahead, t) {
			return ahead
		}
	}
}

// awaitsToken reports whether a goroutine stands in the line.
func awaitsToken(goroutine uint64) bool {
	for t := tokens.last.Load(); t != nil; t = t.ahead.Load() {
		if t.goroutine == goroutine && !t.lease.Over() {
			return true
		}
	}
	return false
}

// Hold makes other goroutines' commits wait, until Release.
func (t *Token) Hold() {
	tokens.held.Store(t)
	diag.Stats.Irrevocables.Inc()
}

// Release lets the other writers go on, and then the next in line.
func (t *Token) Release() {
	tokens.held.Store(nil)
	t.mu.Lock()
	t.released, t.reads, t.index = true, nil, nil
	t.mu.Unlock()
	t.lease.End()
}

// holdBack notes a commit that is about to wait for t. It returns nil if t has been released.
func (t *Token) holdBack(p *priority) *heldCommit {
	c := &heldCommit{token: t}
	c.done.Init()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.released {
		return nil
	}
	t.commits = append(t.commits, c)
	p.blocked.Store(false) // its body has ended
	t.noteDelay(p)
	return c
}

// delay notes that t's holder, or a commit that t held back, has made an operation lose.
func (t *Token) delay(p *priority) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.noteDelay(p)
}

// noteDelay counts t among the tokens that were in an operation's way. From maxDelays on, the next
// token waits for the operation. The caller holds t.mu.
func (t *Token) noteDelay(p *priority) {
	if p.lastDelay.Swap(t.number) != t.number && p.delays.Add(1) >= maxDelays {
		t.delayed = append(t.delayed, p)
	}
}

// awaitDelayed waits for those whom t, which has been released, was in the way of.
func (t *Token) awaitDelayed() {
	for _, c := range t.commits {
		c.done.Wait(nil, 0)
	}
	began := time.Now()
	for _, p := range t.delayed {
		if p.over.Happened() || p.blocked.Load() || p.needsToken() {
			continue
		}
		term := time.Duration(p.term.Load())
		left := delayTerms*term - time.Since(began)
		if left > 0 && p.over.Wait(nil, left) || p.needsToken() {
			continue
		}
		p.extendTerm(2 * term)
		p.blocked.Store(true) // the body may be waiting for some later Irrevocably
	}
}

// needsToken reports whether p's operation stands in the token's line, or ever has been found to.
// A token that waited for such an operation would wait for itself, each time for twice as long.
func (p *priority) needsToken() bool {
	if awaitsToken(p.goroutine.Load()) {
		p.callsIrrevocably.Store(true)
	}
	return p.callsIrrevocably.Load()
}

// ReadsMoved follows a change to the holder's read set other than an append.
func (t *Token) ReadsMoved() { t.indexed = 0 }

// checkOwnWrites panics if t's goroutine, writing ws outside its irrevocable transaction, would
// invalidate that transaction.
func (t *Token) checkOwnWrites(ws []cell.Write) {
	if t.index == nil {
		t.index = make(map[*cell.Cell]bool)
	}
	for reads := *t.reads; t.indexed < len(reads); t.indexed++ {
		t.index[reads[t.indexed].Cell()] = true
	}
	for i := range ws {
		if t.index[ws[i].Cell] {
			panic("tmds: a direct write inside Irrevocably would change what that transaction has read; " +
				"add the missing In(tx), or make a table's Index before the transaction")
		}
	}
}
