mod compressor;
mod training;

/// `len` bytes of lines, whose words come from a vocabulary that depends on `seed`.
fn prose(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut word = || (0..rng.usize(2..12)).map(|_| rng.alphanumeric() as u8).collect();
    let words: Vec<Vec<u8>> = (0..300).map(|_| word()).collect();
    let mut text = Vec::new();
    while text.len() < len {
        let common = rng.usize(1..=words.len());
        text.extend(&words[rng.usize(..common)]);
        text.push(if rng.u8(..10) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

fn random(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}
