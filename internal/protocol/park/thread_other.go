//go:build !linux

package park

import "time"

// napThread cannot put a thread to sleep here, so a waiter goes from spinning to parking.
func napThread(time.Duration) bool { return false }
