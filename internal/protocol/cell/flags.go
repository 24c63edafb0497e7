package cell

// Flags is a cell's second word, in which the layers above keep their notes:
//
//	│ snapshot number (46) │ unsaved │ watched │ parked │ reservation (15) │
//
// The snapshot number and unsaved belong to package snapshot, and are guarded like the payload.
// The reservation belongs to package contention, and may change at any time. Only the holder of
// the cell's parking lot changes watched and parked.
type Flags uint64

const (
	// ReservationBits is the width of a reservation's number.
	ReservationBits = 15
	reservationMask = 1<<ReservationBits - 1

	parked   = 1 << ReservationBits // goroutines sleep until the unlock
	watched  = parked << 1          // sleepers wait for the payload to change
	unsaved  = watched << 1
	sleepers = parked | watched

	snapshotShift = ReservationBits + 3

	// MaxSnapshot is the highest snapshot number that a cell can hold.
	MaxSnapshot = 1<<(64-snapshotShift) - 1
)

// FlagsOf returns c's.
func FlagsOf(c *Cell) Flags { return Flags(c.flags.Load()) }

// Reservation returns the number of the reservation on the cell, or 0.
func (f Flags) Reservation() uint64 { return uint64(f & reservationMask) }

// Snapshot returns the number of the newest snapshot that needs no pre-image from the cell's
// next writer, because it has one already or cannot reach the cell.
func (f Flags) Snapshot() uint64 { return uint64(f >> snapshotShift) }

// Unsaved reports whether a snapshot may reach the cell and find no pre-image of it.
func (f Flags) Unsaved() bool { return f&unsaved != 0 }

// SetReservation gives c this reservation, or none if that is 0, provided its flags are still old.
func SetReservation(c *Cell, old Flags, reservation uint64) bool {
	return c.flags.CompareAndSwap(uint64(old), uint64(old)&^reservationMask|reservation)
}

// SetSnapshot raises the snapshot number of c, which is new or which the caller has locked.
// If isUnsaved is set, Unsaved holds from then on.
func SetSnapshot(c *Cell, number uint64, isUnsaved bool) {
	old := c.flags.Load()
	delta := (number - old>>snapshotShift) << snapshotShift
	if isUnsaved {
		delta |= unsaved &^ old
	}
	c.flags.Add(delta) // leaves alone the bits that others may be changing
}
