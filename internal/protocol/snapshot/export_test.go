package snapshot

// Openings is the lock that Open takes before the snapshot has its moment.
var Openings = &open.Mutex
