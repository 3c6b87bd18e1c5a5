package meter

import "time"

// Short pauses that come back to back are a long one. So pauses draw on an allowance, which the passing of time
// fills at a fixed rate, up to a little. A collector that puts off what it can while that is overdrawn takes
// at most that rate of any stretch, plus the little and one pause.

const (
	// pausedPercent is the rate, and mostAllowed the little.
	pausedPercent = 35
	mostAllowed   = 400 * time.Microsecond
	// mostOverdrawn keeps a long pause, such as one that the guest has asked for, from putting off work for long.
	mostOverdrawn = 4 * time.Millisecond
)

// An allowance had so much left at some time.
type allowance struct {
	left time.Duration
	at   time.Time
}

func (a *allowance) leftAt(now time.Time) time.Duration {
	return min(a.left+min(now.Sub(a.at), time.Hour)*pausedPercent/100, mostAllowed)
}

func (a *allowance) draw(start time.Time, pause time.Duration) {
	*a = allowance{max(a.leftAt(start)-pause*(100-pausedPercent)/100, -mostOverdrawn), start.Add(pause)}
}

// Overdrawn reports whether pauses have had more than their share lately, the given one included.
func (m *Meter) Overdrawn(p *Pause) bool {
	a, now := m.allowance, time.Now()
	if p.Started() {
		a.draw(p.start, now.Sub(p.start))
	}
	return a.leftAt(now) < 0
}
