package workload

import (
	"cmp"
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
)

// A Move is the composed workload. Two maps each hold every key, and an
// operation atomically moves 1 from a key of the first to a key of the second.
type Move struct {
	Structure string // HashMap if empty
	Keys      Keys
	Strings   bool // 17-byte string keys, not ints, in hash maps
	// TxSize is how many keys a transaction changes: an even number, as it
	// makes half as many moves. Zero means 2.
	TxSize int
}

// Row returns the row that runs m.
func (m Move) Row(goroutines ...int) harness.Row {
	structure := cmp.Or(m.Structure, HashMap)
	row := harness.Row{Name: Composed + "/move/" + m.Keys.path(), Goroutines: goroutines}
	ourLedger := func() ours.Ledger[int] { return ours.NewLedger(structure) }
	switch {
	case m.Strings:
		row.Name += "/strings"
		row.Subjects = []harness.Subject{
			moveSubject(m, Ours, ours.NewStringLedger),
			moveSubject(m, Mutex, newMutexLedger[string]),
			moveSubject(m, Sharded, newShardedLedger[string]),
		}
	case structure == HashMap:
		row.Subjects = []harness.Subject{
			moveSubject(m, Ours, ourLedger),
			moveSubject(m, Mutex, newMutexLedger[int]),
			moveSubject(m, Sharded, newShardedLedger[int]),
			moveSubject(m, Anacrolix, newAnacrolixLedger),
			moveSubject(m, MemDB, newMemDBLedger),
		}
	default:
		row.Name = Composed + "/move/" + structure + "/" + m.Keys.path()
		row.Subjects = []harness.Subject{
			moveSubject(m, Ours, ourLedger),
			moveSubject(m, TidwallMutex, func() ours.Ledger[int] { return new(treeLedger) }),
			moveSubject(m, TidwallSharded, func() ours.Ledger[int] { return newShardedTreeLedger(m.Keys.N) }),
		}
	}
	if m.TxSize > 2 {
		row.Name += fmt.Sprint("/txsize=", m.TxSize)
	}
	return row
}

// amounts is what a transfer adds to each of its keys.
var amounts = [2]int{-1, +1}

const openingBalance = 1000

func moveSubject[K key](m Move, name string, create func() ours.Ledger[K]) harness.Subject {
	return harness.Subject{Name: name, New: func(seed uint64) harness.Instance { return moveInstance(m, seed, create()) }}
}

func moveInstance[K key](m Move, seed uint64, l ours.Ledger[K]) harness.Instance {
	keyType := Ints
	if m.Strings {
		keyType = Strings
	}
	keys, newPicker := newKeyspace[K](keyType, m.Keys.N), m.Keys.pickers(seed)
	for i := range m.Keys.N {
		l.Open(keys.key(i), openingBalance)
	}
	var moved atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			pick, transfers, n := newPicker(w), scratch[ours.Transfer[K]](max(m.TxSize/2, 1)), 0
			for w.Next() {
				for i := range transfers {
					r := w.Rand()
					transfers[i] = ours.Transfer[K]{keys.key(pick.next(r)), keys.key(pick.next(r << 32))}
				}
				l.Move(transfers)
				n += len(transfers)
			}
			moved.Add(int64(n))
		},
		// Each side is held to the number of moves. That conserves the total,
		// and also catches a move of which both halves were lost.
		Check: func() error {
			for side, amount := range amounts {
				var gained int64
				for i := range m.Keys.N {
					gained += int64(l.Balance(side, keys.key(i)) - openingBalance)
				}
				if n := moved.Load(); gained != n*int64(amount) {
					return fmt.Errorf("%d moves changed the sum of map %d by %d", n, side+1, gained)
				}
			}
			return nil
		},
	}
}
