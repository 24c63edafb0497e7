package cell

import (
	"cmp"
	"slices"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// LockAt locks w's cell if it is unlocked and still has w's version.
func LockAt(w Witness) bool {
	// The load spares the holder of a busy cell its cache line.
	return w.cell.word.Load() == w.version && w.version&locked == 0 && w.cell.word.CompareAndSwap(w.version, w.version|locked)
}

// Lock locks c, waiting if it must, and returns a witness of the version that c had.
func Lock(c *Cell) Witness {
	for {
		if w := Await(c); LockAt(w) {
			return w
		}
	}
}

// Unlock unlocks c, which is unchanged.
func Unlock(c *Cell) {
	c.word.Store(c.word.Load() &^ locked)
	if c.flags.Load()&parked != 0 {
		c.unpark()
	}
}

// Publish unlocks c with a new version, and wakes those who sleep on key.
func Publish(c *Cell, version uint64, key WakeKey) {
	Release(c, version, true)
	Wake(c, version, key)
}

// PublishAll is Publish for each of ws. It unlocks every cell before it wakes anybody.
func PublishAll(ws []Write, version uint64) {
	for i := range ws {
		Release(ws[i].Cell, version, i == len(ws)-1)
	}
	for i := range ws {
		Wake(ws[i].Cell, version, ws[i].Key)
	}
}

// Release unlocks one of a commit's cells with a new version. After the last, the caller calls Wake for each.
func Release(c *Cell, version uint64, last bool) {
	if last {
		c.word.Store(version) // a full fence, which orders all the stores before Wake's loads
	} else {
		mem.StoreRelease(&c.word, version)
	}
}

// Wake wakes those who sleep on c, which a commit has unlocked after a write with this key.
func Wake(c *Cell, version uint64, key WakeKey) {
	if c.flags.Load()&sleepers != 0 {
		c.wake(version, key)
	}
}

func (c *Cell) wake(version uint64, key WakeKey) {
	flags := c.flags.Load()
	if flags&parked != 0 {
		c.unpark()
	}
	if flags&watched != 0 {
		c.notify(version, key)
	}
}

// emptyHandedWaits is how often a commit waits for a lock while it holds none. A commit that
// sleeps with locks held keeps them until it is scheduled again, and a convoy forms behind it.
const emptyHandedWaits = 16

// LockAll locks the cells of ws, which are distinct. It returns their newest version, and
// whether any of them is reserved.
func LockAll(ws []Write) (newest uint64, reserved bool) {
	for waits := 0; ; waits++ {
		n, newest, flags := tryLockAll(ws)
		if n == len(ws) {
			return newest, flags&reservationMask != 0
		}
		UnlockAll(ws[:n])
		if waits == emptyHandedWaits {
			return LockInOrder(ws)
		}
		ws[n].Cell.awaitUnlock()
	}
}

// tryLockAll locks the cells of ws up to the first that is locked. It returns how many that was,
// their newest version, and all their flags together.
func tryLockAll(ws []Write) (n int, newest, flags uint64) {
	for i := range ws {
		c := ws[i].Cell
		old := c.word.Load()
		if old&locked != 0 || !c.word.CompareAndSwap(old, old|locked) {
			return i, newest, flags
		}
		newest = max(newest, old)
		flags |= c.flags.Load()
	}
	return len(ws), newest, flags
}

// LockInOrder is LockAll that keeps its locks while it waits, and so has to take them in the
// order of their addresses.
func LockInOrder(ws []Write) (newest uint64, reserved bool) {
	cells := make([]*Cell, 0, 16)
	for i := range ws {
		cells = append(cells, ws[i].Cell)
	}
	slices.SortFunc(cells, func(a, b *Cell) int { return cmp.Compare(Address(a), Address(b)) })
	for _, c := range cells {
		newest = max(newest, Lock(c).version)
		reserved = reserved || FlagsOf(c).Reservation() != 0
	}
	return newest, reserved
}

// UnlockAll is Unlock for each of ws.
func UnlockAll(ws []Write) {
	for i := range ws {
		Unlock(ws[i].Cell)
	}
}

// SkipValid is the usual case of a commit's validation. It returns the position of the first read, from
// from on, that is not plainly valid: unchanged, and either unlocked or the cell of writes[next], which
// the caller has locked. Cells tend to be written in the order they were read, so next moves along too.
func SkipValid(reads []Read, from int, writes []Write, next int) int {
	for ; uint(from) < uint(len(reads)); from++ {
		r := &reads[from]
		word := r.cell.word.Load()
		if word == r.version {
			continue
		}
		if word != r.version|locked || uint(next) >= uint(len(writes)) || writes[next].Cell != r.cell {
			break
		}
		next++
	}
	return from
}
