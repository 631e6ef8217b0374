package spec

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/weirproject/weir/internal/typo"
	"github.com/weirproject/weir/limiter"
)

// The nominal lengths of calendar periods.
const (
	day   = 24 * time.Hour
	week  = 7 * day
	month = 30 * day
	year  = 365 * day
)

// An Allowance is the value of a rate or a quota.
type Allowance struct {
	// Text is the allowance as written.
	Text      string
	Unlimited bool
	Amount    float64
	// Period is zero for an amount that never renews.
	Period time.Duration

	// wholeAmount per wholePeriod is the same rate without a fraction.
	wholeAmount int64
	wholePeriod time.Duration
	// unit is the period's last unit, and counted is whether a number preceded it.
	unit    time.Duration
	counted bool
}

var units = map[string]time.Duration{
	"us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "microsecond": time.Microsecond,
	"ms": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day, "w": week, "wk": week, "week": week,
	"mo": month, "month": month, "y": year, "yr": year, "year": year,
}

var (
	amountSyntax = regexp.MustCompile(`^(?:(?:[1-9]\d{0,2}(?:[,_]\d{3})+|\d+)(?:\.\d+)?|\.\d+)(?:e\+?\d{1,2})?$`)
	// dottedThousands could be 1.5 or 1500. Nobody pads a fraction so, and 1.125 passes.
	dottedThousands = regexp.MustCompile(`^[1-9]\d{0,2}(?:\.\d\d0|(?:\.\d{3}){2,})$`)
	decimalComma    = regexp.MustCompile(`^\d+,\d+$`)
	spacedDigits    = regexp.MustCompile(`^\d+(?:[ '’]\d{3})+$`)
	suffixed        = regexp.MustCompile(`^[\d.,]*\d ?\pL+$`)
	capitalM        = regexp.MustCompile(`(?:^|\PL)M(?:$|\PL)`)
	perWord         = regexp.MustCompile(`(?i) per `)
	termSyntax      = regexp.MustCompile(`^(\d+(?:\.\d+)?)?\s*(\pL+)\s*`)
)

// parseAllowance reads "unlimited", an amount, or an amount per period.
func parseAllowance(text string) (Allowance, error) {
	a := Allowance{Text: strings.TrimSpace(text)}
	if len(a.Text) > maxQuantitySize {
		return a, errTooLong
	}
	text = strings.Join(strings.Fields(text), " ")
	if strings.EqualFold(text, "unlimited") {
		a.Unlimited = true
		return a, nil
	}
	amountText, periodText, renews := strings.Cut(perWord.ReplaceAllString(text, "/"), "/")
	amount, err := parseAmount(strings.ToLower(strings.TrimSpace(amountText)))
	if err != nil {
		return a, err
	}
	if renews {
		if err := a.parsePeriod(strings.TrimSpace(periodText)); err != nil {
			return a, err
		}
	}
	period := new(big.Int).Mul(amount.Denom(), big.NewInt(int64(a.Period)))
	if !atMost(amount.Num(), limiter.MaxCount) || !atMost(period, int64(limiter.MaxPeriod)) {
		return a, errors.New("the amount has too many decimal places; write a whole number over a longer period")
	}
	a.Amount, _ = amount.Float64()
	a.wholeAmount, a.wholePeriod = amount.Num().Int64(), time.Duration(period.Int64())
	return a, nil
}

func parseAmount(text string) (*big.Rat, error) {
	if strings.HasPrefix(text, "-") {
		return nil, errors.New(`the amount cannot be negative; for no limit write "unlimited"`)
	}
	switch {
	case dottedThousands.MatchString(text):
		return nil, fmt.Errorf("the dot could mark thousands or a fraction; write %s, or a fraction without its last zeros", strings.ReplaceAll(text, ".", ""))
	case amountSyntax.MatchString(text):
	case decimalComma.MatchString(text):
		return nil, errors.New("a comma only sets thousands apart; write a fraction with a dot")
	case spacedDigits.MatchString(text):
		return nil, errors.New("write the digits together, as in 10000 or 10,000")
	case suffixed.MatchString(text):
		return nil, errors.New("the amount takes no suffix; write it in full, as in 10000/s")
	default:
		return nil, fmt.Errorf("%q is not a number%s", text, typo.DidYouMean(text, []string{"unlimited"}))
	}
	amount, ok := new(big.Rat).SetString(strings.NewReplacer(",", "", "_", "").Replace(text))
	if !ok || amount.Cmp(big.NewRat(limiter.MaxCount, 1)) > 0 {
		return nil, errors.New("the amount is larger than 2^53")
	}
	return amount, nil
}

// parsePeriod reads a unit, or a sum of counted units such as 1h30m.
func (a *Allowance) parsePeriod(text string) error {
	if capitalM.MatchString(text) {
		return errors.New(`"M" could be minutes or months; write "min" or "month"`)
	}
	text = strings.ToLower(text)
	total := new(big.Rat)
	for rest := text; rest != "" || a.unit == 0; {
		term := termSyntax.FindStringSubmatch(rest)
		if term == nil || term[1] == "" && term[0] != text {
			return fmt.Errorf("%q is not a period such as s, 5m, 1h30m or month", text)
		}
		unit, known := units[term[2]]
		if !known && len(term[2]) > len("ms") {
			unit, known = units[strings.TrimSuffix(term[2], "s")]
		}
		if !known {
			return fmt.Errorf("unknown unit %q%s", term[2], typo.DidYouMean(term[2], slices.Sorted(maps.Keys(units))))
		}
		count, counted := new(big.Rat).SetString(term[1])
		if !counted {
			count = big.NewRat(1, 1)
		}
		total.Add(total, count.Mul(count, big.NewRat(unit.Microseconds(), 1)))
		a.unit, a.counted, rest = unit, counted, rest[len(term[0]):]
	}
	if total.Sign() == 0 || !total.IsInt() || !atMost(total.Num(), limiter.MaxPeriod.Microseconds()) {
		return errors.New("the period must be from 1µs to 100 years, in whole microseconds")
	}
	a.Period = time.Duration(total.Num().Int64()) * time.Microsecond
	return nil
}

func atMost(n *big.Int, bound int64) bool { return n.IsInt64() && n.Int64() <= bound }
