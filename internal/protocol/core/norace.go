//go:build !race

package core

func raceAttemptEnded() {}
func raceQuiesced()     {}
