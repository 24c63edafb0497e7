package snapshot

import "errors"

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	zero(&open)
	zero(&shards)
	zero(&firstValues)
	zero(&zeros)
}

func zero[T any](p *T) { *p = *new(T) }

// CheckIdle verifies that snapshots which have all closed left nothing behind.
func CheckIdle() error {
	switch {
	case Newest() != nil || Count() != 0:
		return errors.New("a snapshot was left open")
	case firstValues.count.Load() != 0:
		return errors.New("a first value outlived every snapshot")
	case PreImages() != 0:
		return errors.New("a pre-image outlived every snapshot")
	}
	return nil
}

// PreImages counts those that are kept. It takes no step.
func PreImages() (n int) {
	for i := range shards {
		for _, h := range shards[i].histories {
			n += len(h.older) + 1
		}
	}
	return n
}
