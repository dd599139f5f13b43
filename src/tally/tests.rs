use super::counts::Measures;
use super::*;
use crate::time::{Zone, parse};

#[test]
fn sums_are_exact() {
    let rows: [(&[&str], &str); 5] = [
        (&["0.1", "0.2"], "0.3"),
        (&["9007199254740993", "1e3", "-0.5"], "9007199254741992.5"),
        (&["-1.25", "0.25", "-10"], "-11"),
        (&["5.2e-05", "-1"], "-0.999948"),
        (&["100", "-100.0"], "0"),
    ];
    for (numbers, expected) in rows {
        let mut sum = Sum::default();
        numbers.iter().for_each(|number| sum.add(Sum::parse(number.as_bytes()).unwrap()));
        assert_eq!(sum.to_string(), expected);
    }
    for text in ["1e25", "1e-37", "1,5", ""] {
        assert_eq!(Sum::parse(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn kinds_leave_out_what_differs() {
    let rows = [
        (
            "2015-10-17 15:37:56,547 INFO [main] attempt_1445_0020_m_000001_0 took 12ms",
            "INFO [main] attempt_#_m_# took #ms",
        ),
        (
            "Mar  5 10:00:00 node7 sshd[41]: Failed for root from 10.0.0.1 port 22",
            "node# sshd[#]: Failed for root from # port #",
        ),
        ("[Sun Dec 04 04:47:44 2005] [error] state -2 of 0x7fa1", "[error] state # of #"),
        ("id=123e4567-e89b-abcd-a456-426614174000 by a.b@example.org", "id=# by #"),
        (
            "from fe80::1ff:fe23:4567 uid CwdrtK2mMZnhvBWXy8 in RMContainerAllocator",
            "from # uid # in RMContainerAllocator",
        ),
        ("Jul  1 07:57:30 ftpd: May is in at Fri Jul  1 07:57:30 2005", "ftpd: May is in at #"),
    ];
    for (line, expected) in rows {
        let mut kind = Vec::new();
        kind_of(line.as_bytes(), &mut kind);
        assert_eq!(String::from_utf8(kind).unwrap(), expected);
    }
}

/// The rows of a histogram of these `times`, in the zone of Paris.
fn histogram(span: &str, times: &[&str]) -> Vec<String> {
    let zone = Zone::new("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let options = TallyOptions {
        histogram: Some(span.parse().unwrap()),
        zone: zone.clone(),
        ..Default::default()
    };
    let mut tally = Tally::new(&options).unwrap();
    for time in times {
        let time = crate::time::Time::from(parse(time, &zone, std::time::UNIX_EPOCH).unwrap());
        let mut one = Tally::new(&options).unwrap();
        one.add(time.seconds, b"", 1, &Measures::default());
        tally.merge(&Tally::from_bytes(&one.to_bytes(), &options).unwrap()).unwrap();
    }
    tally
        .rows(None)
        .unwrap()
        .map(|row| format!("{} {}", &zone.show(row.start.unwrap())[5..], row.count))
        .collect()
}

#[test]
fn spans_follow_the_calendar() {
    let autumn = ["2026-10-25 01:59", "2026-10-25 03:00"];
    let hours = [
        "10-25T01:00:00+02:00 1",
        "10-25T02:00:00+02:00 0",
        "10-25T02:00:00+01:00 0",
        "10-25T03:00:00+01:00 1",
    ];
    assert_eq!(histogram("1h", &autumn), hours);
    assert_eq!(histogram("1d", &autumn), ["10-25T00:00:00+02:00 2"]);
    assert_eq!(histogram("1w", &autumn), ["10-19T00:00:00+02:00 2"]);
    let spring = ["2026-03-29 01:59", "2026-03-29 03:10", "2026-03-29 04:00"];
    assert_eq!(
        histogram("2h", &spring),
        ["03-29T00:00:00+01:00 1", "03-29T03:00:00+02:00 1", "03-29T04:00:00+02:00 1"]
    );
    let months = [
        "01-01T00:00:00+01:00 1",
        "02-01T00:00:00+01:00 0",
        "03-01T00:00:00+01:00 0",
        "04-01T00:00:00+02:00 1",
    ];
    assert_eq!(histogram("auto", &["2026-04-01 00:00", "2026-01-31 23:59"]), months);
    let night = ["01-01T23:48:00+01:00 1", "01-01T23:55:00+01:00 0", "01-02T00:00:00+01:00 1"];
    assert_eq!(histogram("7m", &["2026-01-01 23:50", "2026-01-02 00:01"]), night);
}

#[test]
fn an_absurd_number_of_spans_is_an_error() {
    let options = TallyOptions {
        histogram: Some("1s".parse().unwrap()),
        zone: Zone::new("UTC").unwrap(),
        ..Default::default()
    };
    let mut tally = Tally::new(&options).unwrap();
    [0, 2_000_000].into_iter().for_each(|time| tally.add(time, b"", 1, &Measures::default()));
    assert!(matches!(tally.rows(None).err(), Some(crate::Error::Limit { limit: 1_000_000, .. })));
}

#[test]
fn percentiles_are_within_a_hundredth_however_tallies_are_merged() {
    let mut rng = fastrand::Rng::with_seed(1);
    let shapes: [fn(f64) -> f64; 5] = [
        |share| (share * 20.0 - 8.0).exp() - 0.5,
        |share| if share < 0.001 { u64::MAX as f64 } else { share },
        |share| share * 1e-12,
        |share| (share * 1400.0 - 700.0).exp(),
        |share| -(share * 100.0).exp(),
    ];
    for shape in shapes {
        check_percentiles((0..5000).map(|_| shape(rng.f64())).collect());
    }
}

fn check_percentiles(mut numbers: Vec<f64>) {
    let options = TallyOptions { percentiles: Some("n".into()), ..Default::default() };
    let of = |chunk_len: usize| {
        let mut all = Tally::new(&options).unwrap();
        for chunk in numbers.chunks(chunk_len) {
            let (mut tally, mut measures) = (Tally::new(&options).unwrap(), Measures::default());
            chunk.iter().for_each(|number| measures.add_to_spread(number.to_string().as_bytes()));
            tally.add(0, b"", chunk.len() as u64, &measures);
            all.merge(&Tally::from_bytes(&tally.to_bytes(), &options).unwrap()).unwrap();
        }
        all.rows(None).unwrap().next().unwrap().percentiles.unwrap()
    };
    let found = of(5000);
    assert_eq!([of(7), of(100)], [found; 2]);
    numbers.sort_by(f64::total_cmp);
    for (estimate, rank) in [(found.p50, 2499), (found.p90, 4499), (found.p99, 4949)] {
        assert!((estimate / numbers[rank] - 1.0).abs() < 0.01, "{estimate} for {}", numbers[rank]);
    }
    assert_eq!(found.max, numbers[4999]);
}
