package txn

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
)

// A direct call such as Compute runs a callback between its read and its write, outside any general
// transaction. It has a contention.Manager of its own, so that it cannot starve. To reserve the
// cells that it needs, it has to find them, and for that it borrows a descriptor.

// Escalate follows a lost try of such a call, and returns when the next may start. reads opens the
// cells that the call depends on.
func Escalate(m *contention.Manager, reads func(Tx)) {
	if m.BackOff() {
		return
	}
	m.Reserve(nil, contention.Loss{Cell: rehearse(nil, reads)})
	rehearse(m.Reservation, reads)
}

// rehearse runs reads for its effect on r, which may be nil: each cell that it opens is reserved.
// It returns the last cell that reads kept, which is where a search ends.
func rehearse(r *contention.Reservation, reads func(Tx)) (last *cell.Cell) {
	d := newDesc(optimistic, true)
	defer func() {
		d.manager.Reservation = nil
		d.finish()
	}()
	d.manager.Reservation = r
	const tries = 4 // each gets further, since what the last has reserved stays as it is
	for range tries {
		d.reset()
		_ = d.call(infallible(reads).run) // an infallible returns no error
		if d.fate != conflicted {
			break
		}
	}
	if n := len(d.reads); n != 0 {
		last = d.reads[n-1].Cell()
	}
	d.returned, d.loss = true, contention.Loss{}
	return last
}

// RunFor is Run with the priority and the reservation of m. It uses the reservation up. A call that
// has one must write in this way: a short transaction would take it for another's, and wait for it.
func RunFor(m *contention.Manager, body func(Tx)) {
	d := newDesc(optimistic, true)
	d.manager, *m = *m, contention.Manager{}
	defer func() {
		d.manager.Release()
		d.manager, *m = contention.Manager{}, d.manager
		d.finish()
	}()
	must(d.run(nil, infallible(body).run))
}

// Until calls try until it reports true, escalating as a transaction would. It reserves the cells
// that reads opens or, if reads is nil, those that try's short transactions lose on.
func Until(try func() bool, reads func(Tx)) {
	if try() {
		return
	}
	var m contention.Manager
	defer m.Finish()
	m.NameGoroutine()
	if reads == nil {
		log := new(contention.LossLog)
		defer log.Stop()
		reads = func(tx Tx) {
			log.Start()
			for _, c := range log.Cells {
				tx.Open(c)
			}
			if n := len(log.Cells); n != 0 {
				tx.Read(log.Cells[n-1]) // so that the call lines up on that one
			}
		}
	}
	for {
		Escalate(&m, reads)
		if try() {
			return
		}
	}
}
