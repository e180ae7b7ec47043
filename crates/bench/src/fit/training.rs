//! Fits the mover model by Adam, on the cross-entropy.

use super::mover_samples::{Inputs, Sample};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_perception::parts::{Evidence, MoverModel};

const STEPS: usize = 30_000;
const BATCH: usize = 128;
/// It falls to zero over the steps.
const LEARNING_RATE: f32 = 0.01;
/// Keeps the model from leaning hard on what holds only in the simulator.
const WEIGHT_DECAY: f32 = 1e-4;
/// Noise on the inputs, in their standard deviations, for the same reason.
const INPUT_NOISE: f32 = 0.15;
/// Adam's usual rates of forgetting the gradient and its square.
const MOMENTUM_RATE: f32 = 0.1;
const VARIANCE_RATE: f32 = 0.001;

/// Each group of samples has the same weight as its `share` says. `None` if one is empty.
pub fn train(groups: &[(f64, Vec<Sample>)]) -> Option<MoverModel> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let all = || groups.iter().flat_map(|(_, samples)| samples).map(|sample| sample.inputs);
    let average =
        |value: &dyn Fn(Inputs) -> f32| crate::mean(all().map(|inputs| value(inputs).into())) as f32;
    let means: Inputs = std::array::from_fn(|piece| average(&|inputs| inputs[piece]));
    let deviations: Inputs = std::array::from_fn(|piece| {
        average(&|inputs| (inputs[piece] - means[piece]).powi(2)).sqrt().max(0.05)
    });

    let zero = MoverModel {
        weights: vec![[0.0; MoverModel::HIDDEN]; Evidence::NAMES.len()],
        ..MoverModel::default()
    };
    let (mut model, mut momentum, mut variance) = (zero.clone(), zero.clone(), zero.clone());
    parameters(&mut model).for_each(|weight| *weight = random.random_range(-0.2..0.2));
    for step in 0..STEPS {
        let mut gradient = zero.clone();
        for _ in 0..BATCH {
            let sample = groups.choose_weighted(&mut random, |group| group.0).ok()?.1.choose(&mut random)?;
            let inputs = std::array::from_fn(|piece| {
                let noise = random.random_range(-1.0..1.0) * 3.0_f32.sqrt() * INPUT_NOISE;
                (sample.inputs[piece] - means[piece]) / deviations[piece] + noise
            });
            add_gradient(&model, &inputs, sample.is_mover, &mut gradient);
        }
        let warmth = 1.0 - (1.0 - VARIANCE_RATE).powi(step as i32 + 1);
        let rate = LEARNING_RATE * (1.0 - step as f32 / STEPS as f32);
        let moments = parameters(&mut momentum).zip(parameters(&mut variance));
        for ((weight, sum), (momentum, variance)) in
            parameters(&mut model).zip(parameters(&mut gradient)).zip(moments)
        {
            let slope = *sum / BATCH as f32 + WEIGHT_DECAY * *weight;
            *momentum += MOMENTUM_RATE * (slope - *momentum);
            *variance += VARIANCE_RATE * (slope * slope - *variance);
            *weight -= rate * *momentum / ((*variance / warmth).sqrt() + 1e-8);
        }
    }

    // From standardised inputs back to the evidence's own units.
    for (row, (mean, deviation)) in model.weights.iter_mut().zip(means.into_iter().zip(deviations)) {
        for (weight, bias) in row.iter_mut().zip(&mut model.biases) {
            *weight /= deviation;
            *bias -= *weight * mean;
        }
    }
    Some(model)
}

fn parameters(model: &mut MoverModel) -> impl Iterator<Item = &mut f32> {
    let rows = model.weights.iter_mut().chain([&mut model.biases, &mut model.outputs]);
    rows.flatten().chain([&mut model.prior])
}

fn add_gradient(model: &MoverModel, inputs: &Inputs, is_mover: bool, gradient: &mut MoverModel) {
    let hidden = model.hidden(inputs);
    let error = model.output(&hidden) as f32 - f32::from(is_mover);
    let blame: [f32; MoverModel::HIDDEN] =
        std::array::from_fn(|unit| if hidden[unit] > 0.0 { error * model.outputs[unit] } else { 0.0 });
    for (row, input) in gradient.weights.iter_mut().zip(inputs).chain([(&mut gradient.biases, &1.0)]) {
        row.iter_mut().zip(blame).for_each(|(slope, blame)| *slope += blame * input);
    }
    gradient.outputs.iter_mut().zip(hidden).for_each(|(slope, unit)| *slope += error * unit);
    gradient.prior += error;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_the_true_probabilities_of_a_rule_that_is_not_linear() {
        let evidence = |speed, age| Evidence { speed, age, ..Evidence::default() };
        let cases = [(0.0, 0.0, 1), (2.0, 0.0, 8), (0.0, 5.0, 9), (2.0, 5.0, 3)];
        let ten = |&(speed, age, tenths): &(f32, f32, u8)| {
            (0..10)
                .map(move |index| Sample { inputs: evidence(speed, age).values(), is_mover: index < tenths })
        };
        let model = train(&[(1.0, cases.iter().flat_map(ten).collect())]).unwrap();
        for (speed, age, tenths) in cases {
            assert!((model.probability(&evidence(speed, age)) - f64::from(tenths) / 10.0).abs() < 0.03);
        }
    }
}
