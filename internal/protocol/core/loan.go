package core

import (
	"slices"
	"sync"
)

// A loan is the array of a long read set. A crowd of waiters has many descriptors, each of which
// would otherwise come to keep one.
type loan struct {
	array []read
	slack int // how many borrowers in a row have not needed an array this long
}

var loans = sync.Pool{New: func() any { return &loan{array: make([]read, 0, firstLoan)} }}

const (
	// ownReads is as many as a descriptor's own array takes.
	ownReads = 64

	// firstLoan leaves the allocator room for its header. One more would take a size
	// class of which each P sets aside three times as much.
	firstLoan = 1023

	// maxSlack lets an array beyond keptEntries outlast some shorter transactions, but not a steady run of them.
	maxSlack = 256
)

// push appends r to the reads.
func (rs *readSet) push(r read) {
	if len(rs.reads) == cap(rs.reads) {
		rs.grow()
	}
	rs.reads = append(rs.reads, r)
}

func (rs *readSet) grow() {
	if rs.loan == nil {
		rs.loan = loans.Get().(*loan)
		rs.reads, rs.loan.array = append(rs.loan.array, rs.reads...), nil
		clear(rs.own[:])
	}
	if n := len(rs.reads); n == cap(rs.reads) && n < keptEntries/8 {
		rs.reads = slices.Grow(rs.reads, 3*n) // append's smaller steps would leave several times that as garbage
	}
}

// forgetMany is forgetReads for a set that may have a loan.
func (rs *readSet) forgetMany() {
	if clear(rs.reads); rs.loan != nil {
		loans.Put(rs.repay())
	}
	rs.reads = rs.reads[:0]
}

// repay gives the array back to the loan, and returns that.
func (rs *readSet) repay() *loan {
	l := rs.loan
	if l.slack++; cap(rs.reads) <= max(keptEntries, 4*len(rs.reads)) {
		l.slack = 0
	}
	if l.slack < maxSlack {
		l.array = rs.reads[:0]
	}
	rs.reads, rs.loan = rs.own[:0], nil
	return l
}
